# A consumer with no compiler but that of C.
cmake_minimum_required(VERSION 3.20)
project(consumer LANGUAGES C)

find_package(paraflux 0.1 REQUIRED)
add_executable(shortest shortest.c)
target_link_libraries(shortest PRIVATE paraflux::paraflux)
