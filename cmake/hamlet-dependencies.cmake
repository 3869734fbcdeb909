# Finds what Hamlet needs on the machine where it is used, for this tree and for an installed copy.
# It makes hamlet::dependencies and each component that it can, or explains in hamlet_MISSING.

set(hamlet_MISSING "")
if(NOT TARGET hamlet::dependencies)
  find_package(Boost 1.74 CONFIG QUIET)
  # Debian's xsimd target links to an xtl that it never defines, so look for the headers instead.
  find_path(XSIMD_INCLUDE_DIR xsimd/xsimd.hpp)
  if(NOT Boost_FOUND OR NOT XSIMD_INCLUDE_DIR)
    set(hamlet_MISSING
        "Hamlet needs Boost 1.74 and xsimd 8.1 (on Debian: apt-get install libboost-dev libxsimd-dev)")
    return()
  endif()
  find_package(OpenMP QUIET COMPONENTS CXX)
  add_library(hamlet::dependencies INTERFACE IMPORTED GLOBAL)
  target_include_directories(hamlet::dependencies INTERFACE ${XSIMD_INCLUDE_DIR})
  target_link_libraries(hamlet::dependencies INTERFACE Boost::headers)
  # Only <hamlet/steady.hpp> needs Eigen.
  find_path(HAMLET_EIGEN_INCLUDE_DIR Eigen/SparseLU PATH_SUFFIXES eigen3)
  if(HAMLET_EIGEN_INCLUDE_DIR)
    target_include_directories(hamlet::dependencies INTERFACE ${HAMLET_EIGEN_INCLUDE_DIR})
  endif()
  if(OpenMP_CXX_FOUND)
    target_link_libraries(hamlet::dependencies INTERFACE OpenMP::OpenMP_CXX)
  endif()
endif()

# FindHDF5 needs the C language, which a library cannot enable for the project that uses it.
find_path(HAMLET_HDF5_INCLUDE_DIR hdf5.h HINTS ${HDF5_ROOT} ENV HDF5_ROOT
          PATH_SUFFIXES include hdf5/serial)
find_library(HAMLET_HDF5_LIBRARY NAMES hdf5 hdf5_serial HINTS ${HDF5_ROOT} ENV HDF5_ROOT
             PATH_SUFFIXES lib lib64)
if(HAMLET_HDF5_INCLUDE_DIR AND HAMLET_HDF5_LIBRARY AND NOT TARGET hamlet::hdf5)
  add_library(hamlet::hdf5 INTERFACE IMPORTED GLOBAL)
  target_include_directories(hamlet::hdf5 INTERFACE ${HAMLET_HDF5_INCLUDE_DIR})
  target_link_libraries(hamlet::hdf5 INTERFACE hamlet::hamlet ${HAMLET_HDF5_LIBRARY})
endif()

foreach(hamlet_library IN ITEMS ZLIB PNG)
  string(TOLOWER hamlet::${hamlet_library} hamlet_target)
  if(NOT TARGET ${hamlet_target})
    find_package(${hamlet_library} QUIET)
    if(${hamlet_library}_FOUND)
      add_library(${hamlet_target} INTERFACE IMPORTED GLOBAL)
      target_include_directories(${hamlet_target} INTERFACE ${${hamlet_library}_INCLUDE_DIRS})
      target_link_libraries(${hamlet_target} INTERFACE hamlet::hamlet ${${hamlet_library}_LIBRARIES})
    endif()
  endif()
endforeach()

if(NOT TARGET hamlet::mpi)
  find_package(MPI QUIET COMPONENTS CXX)
  if(MPI_CXX_FOUND)
    add_library(hamlet::mpi INTERFACE IMPORTED GLOBAL)
    target_link_libraries(hamlet::mpi INTERFACE hamlet::hamlet MPI::MPI_CXX)
    find_path(HAMLET_HDF5_MPI_INCLUDE_DIR hdf5.h HINTS ${HDF5_ROOT} ENV HDF5_ROOT
              PATH_SUFFIXES include hdf5/openmpi hdf5/mpich)
    find_library(HAMLET_HDF5_MPI_LIBRARY NAMES hdf5 hdf5_openmpi hdf5_mpich NAMES_PER_DIR
                 HINTS ${HDF5_ROOT} ENV HDF5_ROOT PATH_SUFFIXES lib lib64)
    if(HAMLET_HDF5_MPI_INCLUDE_DIR AND HAMLET_HDF5_MPI_LIBRARY)
      target_include_directories(hamlet::mpi INTERFACE ${HAMLET_HDF5_MPI_INCLUDE_DIR})
      target_link_libraries(hamlet::mpi INTERFACE ${HAMLET_HDF5_MPI_LIBRARY})
      # A program can have only one HDF5.
      set_target_properties(hamlet::mpi PROPERTIES INTERFACE_LINK_LIBRARIES_DIRECT_EXCLUDE hamlet::hdf5)
    endif()
  endif()
endif()
