# The model problems are assembled by the tests themselves, which is too slow unoptimised.
paraflux_suite(linear paraflux_linear paraflux_linear_model)
add_library(paraflux_linear_model STATIC model.cpp)
target_link_libraries(paraflux_linear_model PUBLIC paraflux_linear)

add_test(NAME linear_on_3_ranks
         COMMAND ${MPIEXEC_EXECUTABLE} --allow-run-as-root --oversubscribe -n 3
                 $<TARGET_FILE:test_linear> "~[one rank]")
set_tests_properties(linear_on_3_ranks PROPERTIES TIMEOUT 300)
