if(NOT can_test)
  message(FATAL_ERROR "The tests need doctest, RapidCheck and NumPy; scripts/test installs them.")
endif()

add_library(test_main OBJECT support/main.cpp)
target_include_directories(test_main PUBLIC . ${PROJECT_SOURCE_DIR}/benchmarks)
target_compile_definitions(test_main PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS
                                            HAMLET_PYTHON="${HAMLET_PYTHON}")
target_link_libraries(test_main PUBLIC hamlet_program doctest::doctest rapidcheck)

# One program a file: tests/<folder>/<name>_test.cpp is the test <folder>/<name>.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM target)
  string(REPLACE _test.cpp "" name ${source})
  add_quick_program(${target} ${source})
  target_link_libraries(${target} PRIVATE test_main)
  add_test(NAME ${name} COMMAND ${target})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1 max_success=150")
endforeach()



# The fast path again, with the narrowest lanes and no OpenMP.
add_executable(baseline engine/reference_test.cpp support/main.cpp)
target_include_directories(baseline PRIVATE . ${PROJECT_SOURCE_DIR}/include ${XSIMD_INCLUDE_DIR})
target_compile_features(baseline PRIVATE cxx_std_20)
target_compile_options(baseline PRIVATE -O1 -Wall -Wextra)
target_link_libraries(baseline PRIVATE Boost::headers doctest::doctest)

add_test(NAME engine/baseline COMMAND baseline)

add_quick_program(paper_tables accuracy/paper_tables.cpp)
target_include_directories(paper_tables PRIVATE .)
add_test(NAME accuracy/paper_tables COMMAND paper_tables --quick)

add_test(NAME docs/code
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/docs/check_code ${PROJECT_SOURCE_DIR}
                 ${CMAKE_CXX_COMPILER} -I${XSIMD_INCLUDE_DIR} -I${Boost_INCLUDE_DIRS})

add_subdirectory(misuse)
