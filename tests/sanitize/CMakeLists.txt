# The tests of the parsers and of the C API again, under AddressSanitizer and UBSan.
#
# Instrumented objects come first on the link line, and the ordinary libraries fill in the rest:
# the solver, the kernels and what includes Trilinos. The tests' own sources keep their flags, so
# that ccache has them.

option(PARAFLUX_SANITIZE "Also run the parsers and the C API under sanitizers" OFF)
set(PARAFLUX_SANITIZED_FOLDERS dsl lib/support lib/problem lib/mesh lib/io lib/analysis
    lib/simulation lib/api
    CACHE STRING "What the sanitizers instrument")
if(NOT PARAFLUX_SANITIZE)
  return()
endif()

set(patterns ${PARAFLUX_SANITIZED_FOLDERS})
list(TRANSFORM patterns REPLACE ".+" "${PROJECT_SOURCE_DIR}/\\0/*.cpp")
file(GLOB sources CONFIGURE_DEPENDS ${patterns})
list(FILTER sources EXCLUDE REGEX "(\\.isa|/zoltan)\\.cpp$")

# Checks of virtual tables need the type information of Trilinos, which is hidden.
set(sanitize -fsanitize=address,undefined,float-cast-overflow -fno-sanitize=vptr
    -fno-sanitize-recover=all)
set(libraries paraflux_simulation)
add_library(paraflux_sanitized OBJECT ${sources})
target_link_libraries(paraflux_sanitized PRIVATE ${libraries})
target_compile_options(paraflux_sanitized PRIVATE ${sanitize} -O0 -g1)
target_compile_definitions(paraflux_sanitized PRIVATE _GLIBCXX_ASSERTIONS
                           $<TARGET_PROPERTY:paraflux,COMPILE_DEFINITIONS>)

# Links the libraries, but adds none of their flags to a compile.
add_library(paraflux_sanitized_rest INTERFACE)
foreach(library IN LISTS libraries)
  target_link_libraries(paraflux_sanitized_rest INTERFACE $<LINK_ONLY:${library}>)
endforeach()
add_custom_target(sanitized)

# sanitized_test(NAME PROGRAM ARGUMENT...) makes the test sanitized_NAME from a program's sources.
function(sanitized_test name program)
  get_target_property(own_sources ${program} SOURCES)
  get_target_property(own_libraries ${program} LINK_LIBRARIES)
  set(target sanitized_${name})
  add_executable(${target} $<TARGET_OBJECTS:paraflux_sanitized>)
  if(own_sources)
    target_sources(${target} PRIVATE ${own_sources})
  endif()
  target_link_libraries(${target} PRIVATE ${own_libraries} paraflux_sanitized_rest)
  target_link_options(${target} PRIVATE ${sanitize})
  add_dependencies(${target} ${program})
  add_dependencies(sanitized ${target})
  add_test(NAME ${target} COMMAND ${target} ${ARGN})
  set_tests_properties(${target} PROPERTIES ENVIRONMENT
      "UBSAN_OPTIONS=print_stacktrace=1;LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.txt")
endfunction()

foreach(suite dsl support problem mesh io api)
  sanitized_test(${suite} test_${suite})
endforeach()
foreach(name expression gmsh table checkpoint)
  sanitized_test(corpus_${name} replay_${name} ${PROJECT_SOURCE_DIR}/tests/fuzz/corpus/${name})
endforeach()
