find_package(Threads REQUIRED)
paraflux_suite(api paraflux Threads::Threads fmt::fmt)

find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_test(NAME command COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/command_test.py)
set_tests_properties(command PROPERTIES ENVIRONMENT
    "PARAFLUX_COMMAND=$<TARGET_FILE:paraflux_command>;PARAFLUX_LIBRARY=$<TARGET_FILE:paraflux>")
