find_package(CLI11 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(paraflux_command ${sources})
target_include_directories(paraflux_command PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(paraflux_command PRIVATE paraflux CLI11::CLI11 fmt::fmt)
set_target_properties(paraflux_command PROPERTIES OUTPUT_NAME paraflux)

# Reading the arguments takes no time, but optimising CLI11 does.
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)
