# Looks for what the tests need, and sets can_test if it is all there.

function(has_readers result candidate)
  execute_process(COMMAND ${candidate} -c "import numpy, h5py, PIL, vtkmodules"
                  RESULT_VARIABLE status ERROR_QUIET)
  if(NOT status EQUAL 0)
    set(${result} FALSE PARENT_SCOPE)
  endif()
endfunction()

# scripts/test makes the first of these.
find_program(HAMLET_PYTHON python3 VALIDATOR has_readers
             HINTS ${PROJECT_BINARY_DIR}/python-test/bin ${PROJECT_SOURCE_DIR}/build/python-test/bin)
find_program(HAMLET_CLANG NAMES clang++-14 clang++)
find_package(doctest CONFIG QUIET)
find_package(rapidcheck CONFIG QUIET)
if(HAMLET_PYTHON AND HAMLET_CLANG AND doctest_FOUND AND rapidcheck_FOUND AND TARGET hamlet::hdf5
   AND TARGET hamlet::mpi AND HAMLET_HDF5_MPI_LIBRARY)
  set(can_test ON)
endif()
