# paraflux_module(NAME FOLDER LIBRARY...) makes the static library paraflux_NAME from a folder.
# Its *.isa.cpp files are compiled once for each instruction set: see dsl/isa.h.

set(paraflux_isas baseline)
set(paraflux_baseline_flags -DPARAFLUX_VECTOR_BYTES=16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND paraflux_isas avx2 avx512)
  set(paraflux_avx2_flags -DPARAFLUX_VECTOR_BYTES=32 -mavx2 -mfma)
  set(paraflux_avx512_flags -DPARAFLUX_VECTOR_BYTES=64 -mavx512f -mavx512dq -mavx512vl -mfma
      -mprefer-vector-width=512)
endif()

function(paraflux_module name folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  file(GLOB kernels CONFIGURE_DEPENDS ${folder}/*.isa.cpp)
  list(FILTER sources EXCLUDE REGEX "\\.isa\\.cpp$")
  add_library(paraflux_${name} STATIC ${sources})
  target_include_directories(paraflux_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_link_libraries(paraflux_${name} PUBLIC ${ARGN})
  paraflux_reuse_headers(paraflux_${name} paraflux_headers)
  set_property(GLOBAL APPEND PROPERTY paraflux_modules paraflux_${name})
  set_property(GLOBAL APPEND PROPERTY paraflux_kernels ${kernels})
  if(NOT kernels)
    return()
  endif()
  foreach(isa IN LISTS paraflux_isas)
    set(objects paraflux_${name}_${isa})
    add_library(${objects} OBJECT ${kernels})
    target_include_directories(${objects} PRIVATE ${PROJECT_SOURCE_DIR})
    target_link_libraries(${objects} PRIVATE ${ARGN})
    target_compile_options(${objects} PRIVATE -O3 -fno-math-errno -fno-trapping-math
                           -ffp-contract=fast -Wno-psabi -DPARAFLUX_ISA=${isa}
                           ${paraflux_${isa}_flags})
    target_sources(paraflux_${name} PRIVATE $<TARGET_OBJECTS:${objects}>)
    set_property(GLOBAL APPEND PROPERTY paraflux_${isa}_objects $<TARGET_OBJECTS:${objects}>)
  endforeach()
endfunction()

# paraflux_loadable(NAME OPENED_BY TARGET SOURCES FILE... LIBRARIES LIBRARY...) makes and installs
# lib/paraflux/NAME.so, which TARGET opens on first need: see lib/support/module.h.
function(paraflux_loadable name)
  cmake_parse_arguments(PARSE_ARGV 1 "" "" OPENED_BY "SOURCES;LIBRARIES")
  set(target paraflux_${name}_module)
  add_library(${target} MODULE ${_SOURCES})
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${target} PRIVATE ${_LIBRARIES})
  target_link_options(${target} PRIVATE LINKER:--no-undefined)
  set_target_properties(${target} PROPERTIES
                        PREFIX "" OUTPUT_NAME ${name} INSTALL_RPATH_USE_LINK_PATH ON
                        LIBRARY_OUTPUT_DIRECTORY ${CMAKE_LIBRARY_OUTPUT_DIRECTORY}/paraflux)
  add_dependencies(${_OPENED_BY} ${target})
  install(TARGETS ${target} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/paraflux)
endfunction()
