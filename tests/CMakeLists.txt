if(NOT can_test)
  message(FATAL_ERROR "The tests need doctest, RapidCheck, HDF5, zlib, libpng, Open MPI, clang, and a "
                      "Python with NumPy, pandas, h5py, Pillow and VTK; scripts/test installs them.")
endif()

add_library(test_main OBJECT support/main.cpp)
target_include_directories(test_main PUBLIC . ${PROJECT_SOURCE_DIR}/benchmarks)
target_compile_definitions(test_main PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS
                                            HAMLET_PYTHON="${HAMLET_PYTHON}"
                                            HAMLET_TESTS="${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(test_main PUBLIC hamlet_program doctest::doctest $<TARGET_NAME_IF_EXISTS:rapidcheck>)

# The quick tier reaches every path through the operator, and compiles few equations.
set(quick "^(backend|operator|engine|grid|scheme)/|^accuracy/(classical|mesh)|^solver/(solve|long_run)|^io/checkpoint")
add_custom_target(quick_tests)
# The usual tier is every test but those with the label "full".
add_custom_target(usual_tests)

set(components hamlet::hdf5 hamlet::png hamlet::zlib)

# One program a file: tests/<folder>/<name>_test.cpp is the test <folder>/<name>.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp)
if(HAMLET_PORTABLE_TESTS)
  # They need RapidCheck, and an option of GNU's linker.
  list(REMOVE_ITEM sources expression/bounds_test.cpp engine/resources_test.cpp)
  list(FILTER sources EXCLUDE REGEX ^gpu/)
endif()
set(nvrtc ${PROJECT_BINARY_DIR}/nvrtc/nvidia/cu13/lib/libnvrtc.so.13)
foreach(source IN LISTS sources)
  cmake_path(GET source STEM target)
  cmake_path(GET source PARENT_PATH folder)
  string(REPLACE _test.cpp "" name ${source})
  # That one replaces operator new.
  if(HAMLET_BATCH AND NOT target STREQUAL resources_test)
    list(LENGTH in_${folder} count)
    math(EXPR part "${count} / 5")
    if(folder STREQUAL gpu)
      set(part 0) # Each program would compile the operator on traced numbers again.
    endif()
    set(target ${folder}_tests_${part})
    list(APPEND in_${folder} ${source})
    list(APPEND in_${target} ${source})
    list(APPEND batches ${target})
  else()
    add_quick_program(${target} ${source})
    target_link_libraries(${target} PRIVATE test_main ${components})
  endif()
  add_test(NAME ${name} COMMAND ${target} --source-file=*/${source})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1 max_success=150"
                                          FAIL_REGULAR_EXPRESSION "assertions: +0 ;hamlet: warning")
  if(folder STREQUAL gpu)
    # PoCL runs the kernels on the processor, and NVRTC only compiles them. scripts/test installs both.
    set_tests_properties(${name} PROPERTIES LABELS full COST 100 ENVIRONMENT
        "HAMLET_OPENCL_DEVICE=cpu;POCL_CACHE_DIR=${PROJECT_BINARY_DIR}/pocl;POCL_MAX_PTHREAD_COUNT=1;HAMLET_NVRTC=${nvrtc};CXX=${CMAKE_CXX_COMPILER}")
  elseif(folder STREQUAL hunt)
    set_tests_properties(${name} PROPERTIES LABELS full)
  else()
    add_dependencies(usual_tests ${target})
  endif()
  if(name STREQUAL io/pictures)
    set(pictures_target ${target})
  endif()
  if(name MATCHES "${quick}" AND NOT name MATCHES "^engine/(streaming|resting)$")
    set_tests_properties(${name} PROPERTIES LABELS quick)
    add_dependencies(quick_tests ${target})
  endif()
endforeach()
if(TARGET resources_test)
  target_link_options(resources_test PRIVATE LINKER:--wrap=aligned_alloc,--wrap=mmap)
endif()
list(REMOVE_DUPLICATES batches)
foreach(batch IN LISTS batches)
  add_batch(${batch} "" ${in_${batch}})
  target_link_libraries(${batch} PRIVATE test_main ${components})
endforeach()

# Most tests compile their own equations lightly. This one has the flags that users get.
if(HAMLET_BATCH)
  set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/backend_tests_0.cpp PROPERTIES COMPILE_OPTIONS "")
else()
  set_source_files_properties(backend/agreement_test.cpp PROPERTIES COMPILE_OPTIONS "")
endif()

# The fast path again, with the narrowest lanes and no OpenMP.
add_executable(baseline engine/reference_test.cpp support/main.cpp)
target_include_directories(baseline PRIVATE . ${PROJECT_SOURCE_DIR}/include ${XSIMD_INCLUDE_DIR})
target_compile_features(baseline PRIVATE cxx_std_20)
target_compile_options(baseline PRIVATE ${light_optimisation} -Wall -Wextra)
target_link_libraries(baseline PRIVATE Boost::headers doctest::doctest)

add_test(NAME engine/baseline COMMAND baseline)
set_tests_properties(engine/baseline PROPERTIES LABELS full)

add_quick_program(paper_tables accuracy/paper_tables.cpp)
target_include_directories(paper_tables PRIVATE .)
add_test(NAME accuracy/paper_tables COMMAND paper_tables --quick)
add_dependencies(usual_tests paper_tables)

set(includes ${HAMLET_EIGEN_INCLUDE_DIR} ${XSIMD_INCLUDE_DIR} ${Boost_INCLUDE_DIRS} ${HAMLET_HDF5_INCLUDE_DIR} ${MPI_CXX_INCLUDE_DIRS})
list(REMOVE_ITEM includes /usr/include)
list(TRANSFORM includes PREPEND -isystem)
add_test(NAME package/fast_math
         COMMAND ${CMAKE_CXX_COMPILER} -std=c++20 -ffast-math -E -o /dev/null ${includes}
                 -I${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/examples/riemann.cpp)
set_tests_properties(package/fast_math PROPERTIES PASS_REGULAR_EXPRESSION "without -ffast-math")
# scripts/test gets it from conda-forge.
set(gnuplot_6 ${PROJECT_BINARY_DIR}/gnuplot-6/bin)
if(EXISTS ${gnuplot_6}/gnuplot)
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/gnuplot_6)
  add_test(NAME io/pictures_gnuplot_6 COMMAND ${pictures_target} --source-file=*/io/pictures_test.cpp
           WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/gnuplot_6)
  set_tests_properties(io/pictures_gnuplot_6 PROPERTIES LABELS full
                       ENVIRONMENT_MODIFICATION PATH=path_list_prepend:${gnuplot_6})
endif()
add_test(NAME package/elsewhere
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/elsewhere ${PROJECT_SOURCE_DIR})

# scripts/test makes the Python that has pytest.
set(pytest_python ${PROJECT_BINARY_DIR}/python-package/bin/python)
if(EXISTS ${pytest_python})
  add_quick_program(riemann_values python/riemann.cpp)
  # Kernels compile in about half the time with these flags.
  list(JOIN light_optimisation " " light)
  add_test(NAME python/pytest
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/python/run ${PROJECT_SOURCE_DIR} ${pytest_python})
  set_tests_properties(python/pytest PROPERTIES LABELS full COST 100 ENVIRONMENT
                       "HAMLET_RIEMANN=$<TARGET_FILE:riemann_values>;CXX=${CMAKE_CXX_COMPILER} ${light}")
  if(NOT HAMLET_PORTABLE_TESTS)
    set_property(TEST python/pytest APPEND PROPERTY ENVIRONMENT HAMLET_OPENCL_DEVICE=cpu)
  endif()
endif()

if(HAMLET_PORTABLE_TESTS)
  return()
endif()

# Ranks wait for each other all the time, so nothing else runs beside them.
add_batch(mpi_tests "" mpi/agreement.cpp mpi/failures.cpp mpi/files.cpp)
target_link_libraries(mpi_tests PRIVATE test_main hamlet::mpi)
foreach(count RANGE 1 4)
  add_test(NAME mpi/${count} COMMAND ${PROJECT_SOURCE_DIR}/scripts/ranks ${count} $<TARGET_FILE:mpi_tests>)
  set_tests_properties(mpi/${count} PROPERTIES RUN_SERIAL ON TIMEOUT 600 LABELS full)
endforeach()
set_tests_properties(mpi/1 PROPERTIES RUN_SERIAL OFF)

add_test(NAME docs/code
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/docs/check_code ${PROJECT_SOURCE_DIR}
                 ${CMAKE_CXX_COMPILER} ${includes})

add_test(NAME docs/links
         COMMAND ${HAMLET_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/docs/check_links.py ${PROJECT_SOURCE_DIR})

# These bring their own compiler: clang, whichever builds the rest.
add_test(NAME package/headers
         COMMAND ${HAMLET_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/package/headers_alone.py
                 ${PROJECT_SOURCE_DIR}/include ${HAMLET_CLANG} ${includes})
add_test(NAME package/sanitized
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/sanitized ${PROJECT_SOURCE_DIR} ${HAMLET_PYTHON}
                 ${HAMLET_CLANG_FOR_LIBCXX})
foreach(way IN ITEMS find_package fetch_content add_subdirectory pkg_config archive deb)
  add_test(NAME package/${way}
           COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/consume ${way} ${PROJECT_SOURCE_DIR}
                   ${HAMLET_CLANG})
  set_tests_properties(package/${way} PROPERTIES LABELS full)
endforeach()
set_tests_properties(docs/code package/headers package/sanitized PROPERTIES LABELS full)
# The longest go first, so that no core waits at the end.
set_tests_properties(package/sanitized package/headers accuracy/embedded PROPERTIES COST 100)

add_subdirectory(misuse)
