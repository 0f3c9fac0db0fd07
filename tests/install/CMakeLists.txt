add_test(NAME install_moved COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check moved ${PROJECT_BINARY_DIR})
add_test(NAME install_deb COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check deb ${PROJECT_BINARY_DIR})
# Both write the build folder's install manifest.
set_tests_properties(install_moved install_deb PROPERTIES SKIP_RETURN_CODE 77 RESOURCE_LOCK install)
set_tests_properties(install_deb PROPERTIES RUN_SERIAL ON)  # as root, it installs the package

add_test(NAME install_pip COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-pip ${PROJECT_BINARY_DIR})
set_tests_properties(install_pip PROPERTIES SKIP_RETURN_CODE 77)

file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/docs/*.md)
add_test(NAME links COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-links ${pages})

# A whole build, so only under `ctest -C Full`.
add_test(NAME install_clone CONFIGURATIONS Full COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-clone)
