# Compiles STATEMENT, and passes if that gives exactly one error: a static_assert with WORDS.
if(STATEMENT MATCHES distributed)
  set(more "#include <hamlet/mpi.hpp>")
endif()
if(STATEMENT MATCHES "^steady")
  string(APPEND more "\n#include <hamlet/steady.hpp>")
endif()
file(WRITE ${NAME}.cpp "#include <hamlet/control.hpp>
${more}
using namespace hamlet;
using namespace hamlet::symbols;
const auto line = grid(uniform(0, 1, 8));
int main() { static_cast<void>(${STATEMENT}); }
")
list(REMOVE_ITEM INCLUDES /usr/include)
list(TRANSFORM INCLUDES PREPEND -I)
execute_process(COMMAND ${CMAKE_COMMAND} -E env LC_ALL=C
                        ${COMPILER} -std=c++20 -fsyntax-only ${FLAGS} ${INCLUDES} ${NAME}.cpp
                ERROR_VARIABLE output)
string(REPLACE ";" "," output "${output}")
string(REGEX MATCHALL "error: [^\n]*" errors "${output}")
list(LENGTH errors count)
string(FIND "${errors}" "hamlet: ${WORDS}" position)
if(NOT count EQUAL 1 OR position EQUAL -1 OR NOT errors MATCHES "static.assert")
  message(FATAL_ERROR "Expected one static_assert that says \"hamlet: ${WORDS}\", but got:\n${output}")
endif()
