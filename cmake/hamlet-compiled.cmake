# Makes hamlet::compiled from the `sources` folder, in the project that uses Hamlet. So it gets that
# project's compiler and flags, and is built only if something links to it.
function(hamlet_add_compiled sources)
  if(TARGET hamlet::compiled)
    return()
  endif()
  add_library(hamlet_compiled STATIC EXCLUDE_FROM_ALL
              ${sources}/definitions.cpp ${sources}/boundaries.cpp ${sources}/engine.cpp
              ${sources}/marching.cpp ${sources}/optional_parts.cpp ${sources}/schemes.cpp
              ${sources}/single_precision.cpp)
  if(HAMLET_EIGEN_INCLUDE_DIR)
    target_sources(hamlet_compiled PRIVATE ${sources}/sparse.cpp)
  endif()
  add_library(hamlet::compiled ALIAS hamlet_compiled)
  target_link_libraries(hamlet_compiled PUBLIC hamlet::hamlet)
  target_compile_definitions(hamlet_compiled PUBLIC HAMLET_COMPILED)
  target_precompile_headers(hamlet_compiled PUBLIC
                            "$<$<COMPILE_LANGUAGE:CXX>:<hamlet/hamlet.hpp$<ANGLE-R>>")
  set_source_files_properties(${sources}/definitions.cpp ${sources}/sparse.cpp
                              PROPERTIES SKIP_PRECOMPILE_HEADERS ON)

  # A precompiled header loses the pragmas with which pack.hpp silences GCC's own AVX-512 header.
  target_compile_options(hamlet_compiled PUBLIC
    "$<$<COMPILE_LANG_AND_ID:CXX,GNU>:-Wno-uninitialized;-Wno-maybe-uninitialized>")
  # By default GCC spends a tenth of its time on collecting garbage that would fit in memory.
  target_compile_options(hamlet_compiled PUBLIC
    $<$<COMPILE_LANG_AND_ID:CXX,GNU>:--param=ggc-min-heapsize=1000000>)
endfunction()
