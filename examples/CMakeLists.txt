# The example hosts, as bin/example_LANGUAGE_NAME. The command, in cli/, is built with the library.

foreach(name shortest coupled split two_solvers)
  add_executable(example_c_${name} c/${name}.c)
  target_link_libraries(example_c_${name} PRIVATE paraflux::paraflux)
endforeach()
target_link_libraries(example_c_two_solvers PRIVATE m)
add_test(NAME two_solvers COMMAND example_c_two_solvers)
target_link_libraries(example_c_split PRIVATE MPI::MPI_C)

if(TARGET paraflux::fortran)
  foreach(name shortest coupled)
    add_executable(example_fortran_${name} fortran/${name}.f90)
    target_link_libraries(example_fortran_${name} PRIVATE paraflux::fortran)
  endforeach()
endif()
