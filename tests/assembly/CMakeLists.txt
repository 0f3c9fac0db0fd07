paraflux_suite(assembly paraflux_assembly paraflux_problem)
add_test(NAME assembly_on_3_ranks
         COMMAND ${MPIEXEC_EXECUTABLE} --allow-run-as-root --oversubscribe -n 3
                 $<TARGET_FILE:test_assembly>)
