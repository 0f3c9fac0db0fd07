# Code for a wider instruction set must stay in its own namespace.
foreach(isa avx2 avx512)
  if(isa IN_LIST paraflux_isas)
    get_property(objects GLOBAL PROPERTY paraflux_${isa}_objects)
    add_test(NAME symbols_${isa} COMMAND_EXPAND_LISTS
             COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-symbols ${CMAKE_NM} ${isa} ${objects})
  endif()
endforeach()

# The baseline is also the portable build.
file(GLOB kernels CONFIGURE_DEPENDS ../../dsl/*.isa.cpp ../../lib/*/*.isa.cpp)
list(TRANSFORM Trilinos_INCLUDE_DIRS PREPEND -isystem OUTPUT_VARIABLE includes)
add_test(NAME kernels_on_arm
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/check-portable -I${PROJECT_SOURCE_DIR} ${includes}
                 -DPARAFLUX_ISA=baseline ${paraflux_baseline_flags} ${kernels}
                 ${PROJECT_SOURCE_DIR}/dsl/isa.cpp ${PROJECT_SOURCE_DIR}/lib/api/environment.cpp)
set_tests_properties(kernels_on_arm PROPERTIES SKIP_RETURN_CODE 77)
