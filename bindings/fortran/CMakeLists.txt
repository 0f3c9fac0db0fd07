# The Fortran module. Hosts get it as one source file, and compiled if there is a compiler here.

set(parts raw.f90 support.f90 callbacks.f90 registry.f90 laws.f90 library.f90 journal.f90
    problem.f90 snapshot.f90 study.f90 fit.f90 state.f90 parts.f90 solver.f90 paraflux.f90)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${parts})
set(whole "! The Fortran 2008 interface of paraflux ${PROJECT_VERSION}: `use paraflux`.\n")
foreach(part IN LISTS parts)
  file(READ ${part} text)
  string(APPEND whole "\n${text}")
endforeach()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/include/paraflux.f90 CONTENT "@whole@" @ONLY)

if(CMAKE_Fortran_COMPILER_LOADED)
  set(modules ${PROJECT_BINARY_DIR}/lib/fortran)
  add_library(paraflux_fortran STATIC ${parts})
  add_library(paraflux::fortran ALIAS paraflux_fortran)
  target_link_libraries(paraflux_fortran PUBLIC paraflux)
  target_include_directories(paraflux_fortran PUBLIC ${modules})
  target_compile_options(paraflux_fortran PRIVATE $<$<Fortran_COMPILER_ID:GNU>:-std=f2008>)
  set_target_properties(paraflux_fortran PROPERTIES Fortran_MODULE_DIRECTORY ${modules}
                        ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
endif()
