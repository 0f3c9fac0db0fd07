paraflux_suite(assembled paraflux_assembled)
add_test(NAME assembled_on_3_ranks
         COMMAND ${MPIEXEC_EXECUTABLE} --allow-run-as-root --oversubscribe -n 3
                 $<TARGET_FILE:test_assembled>)
set_tests_properties(assembled_on_3_ranks PROPERTIES TIMEOUT 300)

# Julia 1.9 and 1.10 load a libcurl.so.4 with other symbol versions before any package.
add_library(other_curl SHARED other_curl.c)
set_target_properties(other_curl PROPERTIES
                      OUTPUT_NAME curl SOVERSION 4 C_VISIBILITY_PRESET default
                      LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_options(other_curl PRIVATE
                    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/other_curl.map)
add_dependencies(test_assembled other_curl)
add_test(NAME assembled_beside_other_curl COMMAND test_assembled "[other curl]")
target_compile_definitions(test_assembled PRIVATE OTHER_CURL="$<TARGET_FILE:other_curl>")
