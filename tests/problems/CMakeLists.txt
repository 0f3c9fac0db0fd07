# Whole problems, solved through the C API.
paraflux_suite(problems paraflux)

# The kernels of the narrower instruction sets; the suite itself runs the widest that the CPU has.
foreach(isa baseline avx2)
  add_test(NAME problems_${isa} COMMAND test_problems "[kernels]")
  set_tests_properties(problems_${isa} PROPERTIES ENVIRONMENT PARAFLUX_ISA=${isa})
endforeach()

find_package(Python3 REQUIRED COMPONENTS Interpreter)
file(GLOB cases CONFIGURE_DEPENDS ../cases/*.toml ../bench/problems/*.toml)
add_test(NAME cases COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/tools/check-cases ${cases})
set_tests_properties(cases PROPERTIES ENVIRONMENT PARAFLUX_COMMAND=${PROJECT_BINARY_DIR}/bin/paraflux)
