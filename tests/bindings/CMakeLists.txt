# Hosts in C, C++, Fortran, Julia and Python, as bin/host_NAME, and the scripts that run and judge them.

add_executable(host_dlopen dlopen_host.c)
target_include_directories(host_dlopen PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(host_dlopen PRIVATE ${CMAKE_DL_LIBS})
add_dependencies(host_dlopen paraflux)

add_executable(host_mpi mpi_host.c)
target_link_libraries(host_mpi PRIVATE paraflux MPI::MPI_C)

add_executable(host_kokkos kokkos_host.cpp)
target_link_libraries(host_kokkos PRIVATE paraflux paraflux::trilinos)
target_compile_options(host_kokkos PRIVATE -O0)

if(TARGET paraflux::fortran)
  add_executable(host_fortran module_test.f90)
  add_executable(host_fortran_coupling coupling_test.f90)
  add_executable(host_traps traps_host.f90)
  target_link_libraries(host_fortran PRIVATE paraflux::fortran)
  target_link_libraries(host_fortran_coupling PRIVATE paraflux::fortran)
  target_link_libraries(host_traps PRIVATE paraflux::fortran)
  target_compile_options(host_fortran PRIVATE
                         $<$<Fortran_COMPILER_ID:GNU>:-O1 -fcheck=all -Wno-compare-reals>)
  target_compile_options(host_traps PRIVATE
                         $<$<Fortran_COMPILER_ID:GNU>:-ffpe-trap=invalid,zero,overflow>)
endif()

find_package(Python3 3.9 REQUIRED COMPONENTS Interpreter)
set(environment PARAFLUX_BUILD=${PROJECT_BINARY_DIR} CC=${CMAKE_C_COMPILER} MPICC=${MPI_C_COMPILER}
    MPIEXEC=${MPIEXEC_EXECUTABLE}
    FC=$<$<TARGET_EXISTS:paraflux::fortran>:${CMAKE_Fortran_COMPILER}>)
foreach(name drift c launcher snippets fortran julia python)
  add_test(NAME bindings_${name}
           COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/${name}_test.py)
  set_tests_properties(bindings_${name} PROPERTIES ENVIRONMENT "${environment}" SKIP_RETURN_CODE 77)
endforeach()

add_test(NAME abi COMMAND Python3::Interpreter ${CMAKE_CURRENT_SOURCE_DIR}/abi_test.py)
set_tests_properties(abi PROPERTIES ENVIRONMENT "${environment}" SKIP_RETURN_CODE 77)
