find_package(Catch2 REQUIRED)

# Catch2 3 brings a main function. For Catch2 2, main.cpp makes one.
add_library(paraflux_test_main STATIC support/main.cpp)
target_link_libraries(paraflux_test_main PUBLIC Catch2::Catch2)
if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
  target_link_libraries(paraflux_test_main PUBLIC Catch2::Catch2WithMain)
endif()
target_include_directories(paraflux_test_main PUBLIC ${PROJECT_SOURCE_DIR})
target_compile_options(paraflux_test_main PUBLIC -O0)  # the library does the heavy work
target_compile_definitions(paraflux_test_main PUBLIC CATCH_CONFIG_FAST_COMPILE
                           INTERFACE PARAFLUX_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

if(PARAFLUX_PRECOMPILE)
  add_library(paraflux_test_headers OBJECT ${PROJECT_BINARY_DIR}/empty.cpp)
  target_link_libraries(paraflux_test_headers PRIVATE paraflux_test_main fmt::fmt)
  paraflux_precompile(paraflux_test_headers support/catch.h)
endif()

# paraflux_suite(FOLDER LIBRARY...) makes the program test_FOLDER from FOLDER/*_test.cpp.
function(paraflux_suite folder)
  file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/tests/${folder}/*_test.cpp)
  add_executable(test_${folder} ${sources})
  target_link_libraries(test_${folder} PRIVATE paraflux_test_main ${ARGN})
  if(PARAFLUX_PRECOMPILE)  # with the flags of the precompiled headers
    target_link_libraries(test_${folder} PRIVATE fmt::fmt)
    target_compile_options(test_${folder} PRIVATE -fPIC)
    paraflux_reuse_headers(test_${folder} paraflux_test_headers)
  endif()
  add_test(NAME ${folder} COMMAND test_${folder})
endfunction()

# Folders with tests of another kind bring their own lists.
file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
foreach(list IN LISTS lists)
  get_filename_component(folder ${list} DIRECTORY)
  if(NOT folder MATCHES "/sanitize$")
    add_subdirectory(${folder})
  endif()
endforeach()

# Every other folder that is named after a module is a suite on that module.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp)
foreach(source IN LISTS sources)
  get_filename_component(module ${source} DIRECTORY)
  if(TARGET paraflux_${module} AND NOT TARGET test_${module})
    paraflux_suite(${module} paraflux_${module})
  endif()
endforeach()

add_subdirectory(sanitize)  # last, as it repeats the suites above

# ctest lists the programs that were skipped as a whole. This lists the cases within the others.
file(WRITE ${PROJECT_BINARY_DIR}/CTestCustom.cmake
     "set(CTEST_CUSTOM_POST_TEST \"${CMAKE_CURRENT_SOURCE_DIR}/support/list-skips\")\n")
