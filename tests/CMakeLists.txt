find_package(Catch2 2 REQUIRED)

add_library(paraflux_test_main STATIC support/main.cpp)
target_link_libraries(paraflux_test_main PUBLIC Catch2::Catch2)
target_include_directories(paraflux_test_main PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_options(paraflux_test_main PUBLIC -O0)  # the library does the heavy work
target_compile_definitions(paraflux_test_main PUBLIC CATCH_CONFIG_FAST_COMPILE
                           INTERFACE PARAFLUX_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# paraflux_suite(FOLDER LIBRARY...) makes the program test_FOLDER from FOLDER/*_test.cpp.
function(paraflux_suite folder)
  file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tests/${folder}/*_test.cpp)
  add_executable(test_${folder} ${sources})
  target_link_libraries(test_${folder} PRIVATE paraflux_test_main ${ARGN})
  add_test(NAME ${folder} COMMAND test_${folder})
endfunction()

# lib/assembly and lib/solve are tested through whole problems, in problems/.
foreach(module dsl support problem mesh fem model time io analysis)
  paraflux_suite(${module} paraflux_${module})
endforeach()

# Folders with tests of another kind bring their own lists.
file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list IN LISTS lists)
  get_filename_component(folder ${list} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
