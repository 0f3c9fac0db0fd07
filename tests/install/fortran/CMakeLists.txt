# A consumer with no compiler but that of Fortran.
cmake_minimum_required(VERSION 3.20)
project(consumer LANGUAGES Fortran)

find_package(paraflux 0.1 REQUIRED)
add_executable(shortest shortest.f90)
target_link_libraries(shortest PRIVATE paraflux::fortran)
