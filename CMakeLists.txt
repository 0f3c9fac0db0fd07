cmake_minimum_required(VERSION 3.20)
project(paraflux VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Nonlinear diffusion by finite elements and Radau IIA, behind a C API")

option(PARAFLUX_TESTS "Build the tests, examples and benchmarks" ON)
option(PARAFLUX_FORTRAN "Compile the Fortran module, if there is a compiler" ON)
option(PARAFLUX_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)  # Debian's Trilinos does not compile as C++20
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-fopenmp-simd>)  # honours the pragmas; starts no threads
add_compile_options(-Wall -Wextra $<$<BOOL:${PARAFLUX_WERROR}>:-Werror>)

include(cmake/Dependencies.cmake)
include(cmake/Modules.cmake)

# Each module, and what it may use.
paraflux_module(dsl dsl paraflux::sacado paraflux::sleef fmt::fmt)
paraflux_module(support lib/support fmt::fmt)
paraflux_module(parallel lib/parallel paraflux_support paraflux::trilinos)
paraflux_module(problem lib/problem paraflux_support paraflux::toml paraflux::stb)
paraflux_module(mesh lib/mesh paraflux_parallel)
paraflux_module(fem lib/fem paraflux_mesh)
paraflux_module(model lib/model paraflux_fem paraflux_dsl)
paraflux_module(time lib/time paraflux_parallel paraflux_dsl LAPACK::LAPACK)
paraflux_module(linear lib/linear paraflux_fem paraflux_time)
paraflux_module(assembly lib/assembly paraflux_model paraflux_linear)
paraflux_module(solve lib/solve paraflux_assembly)
paraflux_module(io lib/io paraflux_fem paraflux::stb ZLIB::ZLIB)
paraflux_module(analysis lib/analysis paraflux_solve paraflux_io)

add_subdirectory(lib/api)

if(PARAFLUX_FORTRAN)
  include(CheckLanguage)
  check_language(Fortran)
  if(CMAKE_Fortran_COMPILER)
    enable_language(Fortran)
  endif()
endif()
add_subdirectory(bindings/fortran)
include(cmake/Install.cmake)

if(PARAFLUX_TESTS)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests)
endif()
