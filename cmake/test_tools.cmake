# Looks for what the tests need, and sets can_test if it is all there.

function(has_readers result candidate)
  execute_process(COMMAND ${candidate} -c "import numpy, h5py, pandas, PIL, vtkmodules"
                  RESULT_VARIABLE status ERROR_QUIET)
  if(NOT status EQUAL 0)
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()

# scripts/test makes the first of these.
find_program(HAMLET_PYTHON python3 VALIDATOR has_readers
             HINTS ${PROJECT_BINARY_DIR}/python-test/bin ${PROJECT_SOURCE_DIR}/build/python-test/bin)
find_program(HAMLET_CLANG NAMES clang++-14 clang++)
find_program(HAMLET_CLANG_FOR_LIBCXX NAMES clang++-19)
find_package(doctest CONFIG QUIET)
find_package(rapidcheck CONFIG QUIET)
option(HAMLET_PORTABLE_TESTS "Leave out the tests that need MPI, clang, RapidCheck or Debian's tools" OFF)
if(HAMLET_PYTHON AND doctest_FOUND AND TARGET hamlet::hdf5 AND TARGET hamlet::zlib AND TARGET hamlet::png
   AND (HAMLET_PORTABLE_TESTS OR (HAMLET_CLANG AND HAMLET_CLANG_FOR_LIBCXX AND rapidcheck_FOUND
                                  AND TARGET hamlet::mpi AND HAMLET_HDF5_MPI_LIBRARY)))
  set(can_test ON)
endif()
