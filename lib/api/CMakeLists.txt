# libparaflux.so, and the command that is built on it.

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_library(paraflux SHARED ${sources})
add_library(paraflux::paraflux ALIAS paraflux)
target_include_directories(paraflux INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_definitions(paraflux PRIVATE PARAFLUX_VERSION_TEXT="${PROJECT_VERSION}")
target_link_libraries(paraflux PRIVATE paraflux_simulation)

# The version script alone decides what is exported.
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/paraflux.map)
target_link_options(paraflux PRIVATE LINKER:--version-script=${exports} LINKER:--no-undefined)
set_target_properties(paraflux PROPERTIES
                      VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                      CXX_VISIBILITY_PRESET default LINK_DEPENDS ${exports})

add_subdirectory(${PROJECT_SOURCE_DIR}/examples/cli ${PROJECT_BINARY_DIR}/examples/cli)
