# Precompiled headers. The standard library and fmt are half of the time of a typical compile.
# clang-tidy reads each source without them, and so still finds a missing #include.

option(PARAFLUX_PRECOMPILE "Precompile the headers that most sources include" OFF)

set(paraflux_common_headers <algorithm> <array> <chrono> <cmath> <filesystem> <functional> <map>
    <memory> <numeric> <optional> <string> <variant> <vector> <fmt/format.h>)

# paraflux_precompile(TARGET HEADER...) precompiles the common headers and these, with its flags.
function(paraflux_precompile target)
  if(PARAFLUX_PRECOMPILE)
    target_precompile_headers(${target} PRIVATE ${paraflux_common_headers} ${ARGN})
  endif()
endfunction()

# paraflux_reuse_headers(TARGET FROM) lets a target with the same flags use the result.
function(paraflux_reuse_headers target from)
  if(PARAFLUX_PRECOMPILE)
    target_precompile_headers(${target} REUSE_FROM ${from})
  endif()
endfunction()

if(PARAFLUX_PRECOMPILE)
  # A source with other flags reads the headers anew.
  add_compile_options($<$<COMPILE_LANGUAGE:CXX>:-Wno-error=invalid-pch>)
  file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/empty.cpp CONTENT "")
  add_library(paraflux_headers OBJECT ${PROJECT_BINARY_DIR}/empty.cpp)
  target_link_libraries(paraflux_headers PRIVATE fmt::fmt)
  paraflux_precompile(paraflux_headers)
endif()
