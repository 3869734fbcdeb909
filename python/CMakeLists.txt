# Puts into the wheel the headers that kernels are compiled from: Hamlet's, and those that it needs of
# Boost, xsimd and Eigen, with their licences. It compiles nothing. pip runs it.
cmake_minimum_required(VERSION 3.25)
project(hamlet_python LANGUAGES NONE)

cmake_path(GET PROJECT_SOURCE_DIR PARENT_PATH top)
set(destination hamlet/include)
list(APPEND CMAKE_PREFIX_PATH $ENV{CONDA_PREFIX} $ENV{HOMEBREW_PREFIX})

find_path(BOOST_INCLUDE_DIR boost/hana.hpp)
find_path(XSIMD_INCLUDE_DIR xsimd/xsimd.hpp)
find_path(EIGEN_INCLUDE_DIR Eigen/SparseLU PATH_SUFFIXES eigen3)
if(NOT BOOST_INCLUDE_DIR OR NOT XSIMD_INCLUDE_DIR OR NOT EIGEN_INCLUDE_DIR)
  message(FATAL_ERROR
          "To build the wheel, install the headers of Boost, xsimd and Eigen:\n"
          "  apt-get install libboost-dev libxsimd-dev libeigen3-dev\n"
          "  dnf install boost-devel xsimd-devel eigen3-devel\n"
          "  brew install boost xsimd eigen\n"
          "  conda install -c conda-forge libboost-devel xsimd eigen\n"
          "Once it is built, it needs none of them.")
endif()

# Boost is large, so only the headers are taken that Hamlet's can reach, under any condition. Those in
# these folders are reached through macros.
file(GLOB_RECURSE own ${top}/include/*.hpp)
file(GLOB_RECURSE boost RELATIVE ${BOOST_INCLUDE_DIR} ${BOOST_INCLUDE_DIR}/boost/config/*
     ${BOOST_INCLUDE_DIR}/boost/mpl/* ${BOOST_INCLUDE_DIR}/boost/preprocessor/iteration/*)
list(TRANSFORM boost PREPEND ${BOOST_INCLUDE_DIR}/ OUTPUT_VARIABLE waiting)
list(APPEND waiting ${own})
while(waiting)
  list(POP_BACK waiting header)
  file(STRINGS ${header} lines REGEX "^[ \t]*#.*[<\"]boost/")
  string(REGEX MATCHALL "boost/[-A-Za-z0-9_/]+\\.[hi]p?p?" named "${lines}")
  foreach(name IN LISTS named)
    if(NOT name IN_LIST boost AND EXISTS ${BOOST_INCLUDE_DIR}/${name})
      list(APPEND boost ${name})
      list(APPEND waiting ${BOOST_INCLUDE_DIR}/${name})
    endif()
  endforeach()
endwhile()
file(GLOB_RECURSE xsimd RELATIVE ${XSIMD_INCLUDE_DIR} ${XSIMD_INCLUDE_DIR}/xsimd/*)
file(GLOB_RECURSE eigen RELATIVE ${EIGEN_INCLUDE_DIR} ${EIGEN_INCLUDE_DIR}/Eigen/*)

set(digests "")
foreach(library IN ITEMS boost xsimd eigen)
  string(TOUPPER ${library}_INCLUDE_DIR folder)
  list(SORT ${library})
  foreach(name IN LISTS ${library})
    file(REAL_PATH ${${folder}}/${name} header)
    cmake_path(GET name PARENT_PATH parent)
    install(FILES ${header} DESTINATION ${destination}/${parent})
    file(SHA256 ${header} digest)
    string(APPEND digests ${name} ${digest})
  endforeach()
endforeach()
string(SHA256 digest "${digests}")
file(WRITE ${PROJECT_BINARY_DIR}/digest ${digest})
install(FILES ${PROJECT_BINARY_DIR}/digest DESTINATION ${destination})
install(DIRECTORY ${top}/include/hamlet DESTINATION ${destination})

# Takes a library's licence from where Debian, Fedora, Homebrew, conda or its own sources keep it.
function(install_licence library header debian)
  string(TOUPPER HAMLET_${library}_LICENSE given)
  file(REAL_PATH ${header} header)
  string(REGEX REPLACE "(/include)?(/eigen3)?/[^/]+/[^/]+$" "" prefix ${header})
  file(GLOB records ${prefix}/conda-meta/${library}-[0-9]*.json)
  foreach(record IN LISTS records)
    file(READ ${record} record)
    string(JSON unpacked GET "${record}" extracted_package_dir)
  endforeach()
  file(GLOB found ${${given}} ${prefix}/share/doc/${debian}/copyright
       ${prefix}/share/licenses/${library}*/* ${prefix}/LICENSE ${prefix}/COPYING*
       ${unpacked}/info/licenses/*)
  if(NOT found)
    message(FATAL_ERROR "The wheel must carry the licence of ${library}, which is not beside its "
                        "headers. Name its file: pip install . -Ccmake.define.${given}=FILE")
  endif()
  if(EXISTS ${prefix}/share/doc/${debian}/copyright)
    # Debian's file points to the texts that many packages share.
    file(READ ${prefix}/share/doc/${debian}/copyright notice)
    string(REGEX MATCHALL "/usr/share/common-licenses/[-A-Za-z0-9.]*[A-Za-z0-9]" shared "${notice}")
    list(APPEND found ${shared})
  endif()
  foreach(text IN LISTS found)
    file(REAL_PATH ${text} text)
    install(FILES ${text} DESTINATION ${SKBUILD_METADATA_DIR}/licenses/${library})
  endforeach()
endfunction()

# Boost's licence is Hamlet's own.
install(FILES ${top}/LICENSE DESTINATION ${SKBUILD_METADATA_DIR}/licenses/boost)
install_licence(xsimd ${XSIMD_INCLUDE_DIR}/xsimd/xsimd.hpp libxsimd-dev)
install_licence(eigen ${EIGEN_INCLUDE_DIR}/Eigen/SparseLU libeigen3-dev)
