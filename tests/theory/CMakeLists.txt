# The results of the paper. tables.py, which prints the figures of docs/method.md, is not a test.
paraflux_suite(theory paraflux paraflux_analysis paraflux_problem)

find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_test(NAME theorems COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/theorems_test.py)
set_tests_properties(theorems PROPERTIES ENVIRONMENT
                     PARAFLUX_COMMAND=$<TARGET_FILE:paraflux_command>)
