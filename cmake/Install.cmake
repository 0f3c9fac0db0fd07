# What `cmake --install` and `cpack` deliver. No installed file names the prefix, so it can move.

include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/paraflux)
set(module_folder ${CMAKE_INSTALL_LIBDIR}/paraflux/fortran)
set(staging ${PROJECT_BINARY_DIR}/package)
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH lib_to_include ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})

set_target_properties(paraflux_command PROPERTIES INSTALL_RPATH "$ORIGIN/${bin_to_lib}")
set_target_properties(paraflux PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)  # a Trilinos of one's own
install(TARGETS paraflux EXPORT paraflux INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(TARGETS paraflux_command EXPORT paraflux)
set_target_properties(paraflux_command PROPERTIES EXPORT_NAME command)
install(FILES include/paraflux.h ${PROJECT_BINARY_DIR}/include/paraflux.f90 TYPE INCLUDE)
install(DIRECTORY bindings/julia DESTINATION ${CMAKE_INSTALL_DATADIR}/paraflux
        PATTERN Manifest.toml EXCLUDE)
install(DIRECTORY examples tests/cases DESTINATION ${CMAKE_INSTALL_DATADIR}/paraflux
        PATTERN cli EXCLUDE PATTERN CMakeLists.txt EXCLUDE PATTERN __pycache__ EXCLUDE)

# Debian's Python looks in lib/python3 under /usr, but in lib/python3.N under /usr/local.
find_package(Python3 COMPONENTS Interpreter)
install(CODE "
  set(python python3)
  if(CMAKE_INSTALL_PREFIX STREQUAL \"/usr/local\")
    set(python python3.${Python3_VERSION_MINOR})
  endif()
  file(INSTALL \"${PROJECT_SOURCE_DIR}/bindings/python/paraflux\"
       DESTINATION \"\${CMAKE_INSTALL_PREFIX}/lib/\${python}/dist-packages\"
       PATTERN __pycache__ EXCLUDE)")

file(RELATIVE_PATH doc_to_data ${CMAKE_INSTALL_FULL_DOCDIR} ${CMAKE_INSTALL_FULL_DATADIR}/paraflux)
file(RELATIVE_PATH doc_to_include ${CMAKE_INSTALL_FULL_DOCDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/InstallDocs.cmake.in ${staging}/InstallDocs.cmake @ONLY)
install(SCRIPT ${staging}/InstallDocs.cmake)
install(DIRECTORY ${staging}/docs/ docs/images TYPE DOC)
install(FILES LICENSE TYPE DOC RENAME copyright)

install(EXPORT paraflux NAMESPACE paraflux:: FILE paraflux-targets.cmake
        DESTINATION ${package_folder})
configure_package_config_file(cmake/paraflux-config.cmake.in ${staging}/paraflux-config.cmake
                              INSTALL_DESTINATION ${package_folder}
                              PATH_VARS CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(${staging}/paraflux-config-version.cmake
                                 COMPATIBILITY SameMajorVersion)
install(FILES ${staging}/paraflux-config.cmake ${staging}/paraflux-config-version.cmake
        DESTINATION ${package_folder})

add_custom_target(installable DEPENDS paraflux_command)  # all that the rules here need
set(pkg_config_names paraflux)
if(TARGET paraflux_fortran)
  add_dependencies(installable paraflux_fortran)
  list(APPEND pkg_config_names paraflux-fortran)
  install(TARGETS paraflux_fortran)
  install(DIRECTORY $<TARGET_PROPERTY:paraflux_fortran,Fortran_MODULE_DIRECTORY>/
          DESTINATION ${module_folder})
endif()
foreach(name IN LISTS pkg_config_names)
  configure_file(cmake/${name}.pc.in ${staging}/${name}.pc @ONLY)
  install(FILES ${staging}/${name}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endforeach()

set(CPACK_GENERATOR DEB)
set(CPACK_SOURCE_GENERATOR "")
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The paraflux developers" CACHE STRING "The maintainer of the .deb")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "The library, its C header, the command, and the bindings for Fortran, Julia and Python.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
set(CPACK_DEBIAN_PACKAGE_DEPENDS fonts-dejavu-core)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS python3-numpy)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/cmake/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "openmpi-bin, gfortran, pkg-config")
include(CPack)
