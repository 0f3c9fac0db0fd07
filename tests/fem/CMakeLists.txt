# The tests of spaces and models hold on any number of ranks, some of them with no cells.
foreach(suite fem model)
  add_test(NAME ${suite}_on_3_ranks
           COMMAND ${MPIEXEC_EXECUTABLE} --allow-run-as-root --oversubscribe -n 3
                   $<TARGET_FILE:test_${suite}>)
  set_tests_properties(${suite}_on_3_ranks PROPERTIES TIMEOUT 300)
endforeach()
