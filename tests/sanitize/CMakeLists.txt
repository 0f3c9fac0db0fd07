# Suites again under AddressSanitizer and UBSan, and solvers on threads under ThreadSanitizer.
#
# Instrumented objects come first on the link line, and the ordinary libraries fill in the rest:
# what includes Trilinos, and the kernels of the other instruction sets.

# Small problems of every kind, one after another or on threads.
add_executable(tour tour.cpp)
target_link_libraries(tour PRIVATE paraflux Threads::Threads)
add_test(NAME tour COMMAND tour threads)

option(PARAFLUX_SANITIZE "Also run tests under sanitizers" OFF)
if(NOT PARAFLUX_SANITIZE)
  return()
endif()

get_property(modules GLOBAL PROPERTY paraflux_modules)
get_property(kernels GLOBAL PROPERTY paraflux_kernels)
get_target_property(libraries paraflux LINK_LIBRARIES)
set(sources)
foreach(target IN LISTS modules ITEMS paraflux)
  get_target_property(own ${target} SOURCES)
  list(FILTER own INCLUDE REGEX "\\.cpp$")
  foreach(source IN LISTS own)
    file(STRINGS ${source} heavy REGEX "^#include <(Belos|Kokkos|MueLu|NOX|Teuchos|Tpetra|Zoltan2)")
    if(NOT heavy)
      list(APPEND sources ${source})
    endif()
  endforeach()
endforeach()

set(isa baseline)
if(avx2 IN_LIST paraflux_isas)
  set(isa avx2)
endif()
add_custom_target(sanitized)

# instrument_library(NAME FLAG...) makes NAME, which stands in for the library on a link line.
function(instrument_library name)
  add_library(${name}_sources OBJECT ${sources})
  add_library(${name}_kernels OBJECT ${kernels})
  foreach(part ${name}_sources ${name}_kernels)
    target_link_libraries(${part} PRIVATE ${libraries})
    target_compile_options(${part} PRIVATE ${ARGN} -O0 -g1)
    target_compile_definitions(${part} PRIVATE _GLIBCXX_ASSERTIONS
                               $<TARGET_PROPERTY:paraflux,COMPILE_DEFINITIONS>)
  endforeach()
  target_precompile_headers(${name}_sources PRIVATE ${paraflux_common_headers})
  target_compile_options(${name}_kernels PRIVATE -Og -Wno-psabi -Wno-maybe-uninitialized
                         -DPARAFLUX_ISA=${isa} ${paraflux_${isa}_flags})
  add_library(${name} INTERFACE)
  target_sources(${name} INTERFACE $<TARGET_OBJECTS:${name}_sources>
                 $<TARGET_OBJECTS:${name}_kernels>)
  target_link_options(${name} INTERFACE ${ARGN})
  foreach(library IN LISTS libraries)
    target_link_libraries(${name} INTERFACE $<LINK_ONLY:${library}>)
  endforeach()
endfunction()

# Checks of virtual tables need the type information of Trilinos, which is hidden.
instrument_library(paraflux_asan -fsanitize=address,undefined,float-cast-overflow
                   -fno-sanitize=vptr -fno-sanitize-recover=all)
# These checks of every pointer make the unrolled kernels too slow to compile.
target_compile_options(paraflux_asan_kernels PRIVATE -fno-sanitize-address-use-after-scope
                       -fno-sanitize=null,pointer-overflow,object-size,alignment)
instrument_library(paraflux_tsan -fsanitize=thread)
set(environment PARAFLUX_ISA=${isa} UBSAN_OPTIONS=print_stacktrace=1 TSAN_OPTIONS=halt_on_error=1
    LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.txt)

# sanitized_test(NAME PROGRAM ARGUMENT...) makes the test sanitized_NAME from a program's objects.
function(sanitized_test name program)
  set(target sanitized_${name})
  get_target_property(own_libraries ${program} LINK_LIBRARIES)
  add_executable(${target} $<TARGET_OBJECTS:${program}>)
  target_link_libraries(${target} PRIVATE ${own_libraries} paraflux_asan)
  add_dependencies(${target} ${program})
  add_dependencies(sanitized ${target})
  add_test(NAME ${target} COMMAND ${target} ${ARGN})
  set_tests_properties(${target} PROPERTIES ENVIRONMENT "${environment}")
endfunction()

foreach(suite dsl support problem mesh io api fem model time linear assembly)
  if(TARGET test_${suite})
    sanitized_test(${suite} test_${suite})
  endif()
endforeach()
foreach(name expression gmsh table checkpoint)
  sanitized_test(corpus_${name} replay_${name} ${PROJECT_SOURCE_DIR}/tests/fuzz/corpus/${name})
endforeach()
sanitized_test(tour tour)

add_executable(sanitized_threads tour.cpp)
target_include_directories(sanitized_threads PRIVATE ${PROJECT_SOURCE_DIR}/include)
target_compile_options(sanitized_threads PRIVATE -fsanitize=thread -O0 -g1)
target_link_libraries(sanitized_threads PRIVATE paraflux_tsan Threads::Threads)
add_dependencies(sanitized sanitized_threads)
# GCC 12's ThreadSanitizer cannot lay out its memory under the address randomisation of Linux 6.
add_test(NAME sanitized_threads
         COMMAND setarch --addr-no-randomize $<TARGET_FILE:sanitized_threads> threads)
set_tests_properties(sanitized_threads PROPERTIES ENVIRONMENT "${environment}")
