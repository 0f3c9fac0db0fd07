paraflux_suite(sensitivity paraflux_simulation)
add_test(NAME sensitivity_on_3_ranks
         COMMAND ${MPIEXEC_EXECUTABLE} --allow-run-as-root --oversubscribe -n 3
                 $<TARGET_FILE:test_sensitivity> "[ranks]")
set_tests_properties(sensitivity_on_3_ranks PROPERTIES TIMEOUT 600)
