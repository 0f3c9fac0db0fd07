# The programs that bench.py runs beside the command.
add_executable(flux_bench flux_bench.cpp)
target_link_libraries(flux_bench PRIVATE paraflux_dsl)

add_executable(machine_bench machine_bench.cpp)
target_link_libraries(machine_bench PRIVATE paraflux_support)
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=native paraflux_has_native)
target_compile_options(machine_bench PRIVATE -ffp-contract=fast $<$<BOOL:${paraflux_has_native}>:-march=native>)
add_dependencies(flux_bench machine_bench)

find_package(OpenMP COMPONENTS C)
if(OpenMP_C_FOUND)
  add_executable(columns_bench columns.c)
  target_link_libraries(columns_bench PRIVATE paraflux OpenMP::OpenMP_C m)
  add_dependencies(flux_bench columns_bench)
endif()
