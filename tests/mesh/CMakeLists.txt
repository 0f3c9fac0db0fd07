# The tests that share a mesh among the ranks hold on any number of them.
add_test(NAME mesh_on_4_ranks
         COMMAND ${MPIEXEC_EXECUTABLE} --allow-run-as-root --oversubscribe -n 4
                 $<TARGET_FILE:test_mesh> [ranks])
set_tests_properties(mesh_on_4_ranks PROPERTIES TIMEOUT 300)
