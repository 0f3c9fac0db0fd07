# Whole runs through the C API, against closed forms.
paraflux_suite(adaptation paraflux)

find_package(Python3 REQUIRED COMPONENTS Interpreter)
add_test(NAME adaptation_on_ranks
         COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/ranks_test.py
                 $<TARGET_FILE:paraflux_command> ${MPIEXEC_EXECUTABLE})
