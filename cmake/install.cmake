# Nothing that is installed is built, or names a path on this machine, so a copy can be moved.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(for_cmake ${CMAKE_INSTALL_DATADIR}/cmake/hamlet)

install(DIRECTORY include/hamlet TYPE INCLUDE)
install(FILES LICENSE README.md DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/hamlet)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/hamlet)

install(TARGETS hamlet EXPORT hamlet-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT hamlet-targets NAMESPACE hamlet:: DESTINATION ${for_cmake})
write_basic_package_version_file(hamlet-config-version.cmake COMPATIBILITY AnyNewerVersion
                                 ARCH_INDEPENDENT)
install(FILES cmake/hamlet-config.cmake cmake/hamlet-dependencies.cmake cmake/hamlet-compiled.cmake
              ${PROJECT_BINARY_DIR}/hamlet-config-version.cmake DESTINATION ${for_cmake})
install(DIRECTORY src DESTINATION ${for_cmake})

file(RELATIVE_PATH headers_from_pkgconfig ${CMAKE_INSTALL_FULL_DATADIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/hamlet.pc.in hamlet.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/hamlet.pc DESTINATION ${CMAKE_INSTALL_DATADIR}/pkgconfig)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ DEB)
  set(CPACK_PACKAGE_FILE_NAME hamlet-${PROJECT_VERSION})
  set(CPACK_PACKAGE_VENDOR "The Hamlet project")
  set(CPACK_PACKAGE_CONTACT "The Hamlet project")
  set(CPACK_PACKAGE_DESCRIPTION "A header-only C++20 library for Hamilton-Jacobi equations.")
  # With any other generator, cpack would first build the examples and the tests.
  set(CPACK_CMAKE_GENERATOR Ninja)
  set(CPACK_SOURCE_GENERATOR TGZ)
  set(CPACK_SOURCE_IGNORE_FILES /\\.git/ ${PROJECT_SOURCE_DIR}/build/ ${PROJECT_BINARY_DIR}/)
  set(CPACK_VERBATIM_VARIABLES ON)
  set(CPACK_DEBIAN_PACKAGE_NAME libhamlet-dev)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_ARCHITECTURE all)
  set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libboost-dev (>= 1.74), libxsimd-dev (>= 8.1)")
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gnuplot-nox, fonts-dejavu-core, libeigen3-dev")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "zlib1g-dev, libpng-dev, libhdf5-dev, libopenmpi-dev, libhdf5-openmpi-dev")
  include(CPack)
endif()
