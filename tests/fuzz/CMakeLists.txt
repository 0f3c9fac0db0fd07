# Each target is built twice: as replay_NAME, which runs its corpus as a test, and, on demand and
# by clang, as the libFuzzer program fuzz_NAME.

add_library(paraflux_replay OBJECT replay.cpp)
target_link_libraries(paraflux_replay PUBLIC paraflux_support)
target_compile_options(paraflux_replay PUBLIC -O0)

find_program(PARAFLUX_CLANG NAMES clang++-14 clang++ DOC "The compiler of the fuzzers")
set(sanitize -fsanitize=fuzzer,address,undefined,float-cast-overflow -fno-sanitize-recover=all)

# Gives the object of a source, which is named from the root and without its .cpp.
function(instrument source result)
  string(REPLACE / _ name ${source})
  set(object ${CMAKE_CURRENT_BINARY_DIR}/${name}.o)
  set(${result} ${object} PARENT_SCOPE)
  get_property(known DIRECTORY PROPERTY instrumented)
  if(NOT source IN_LIST known)
    set_property(DIRECTORY APPEND PROPERTY instrumented ${source})
    add_custom_command(OUTPUT ${object} DEPFILE ${object}.d
        COMMAND ${CMAKE_CXX_COMPILER_LAUNCHER} ${PARAFLUX_CLANG} -std=c++17 -O1 -gline-tables-only
                ${sanitize} -D_GLIBCXX_ASSERTIONS -I${PROJECT_SOURCE_DIR} -MD -MF ${object}.d
                -c ${PROJECT_SOURCE_DIR}/${source}.cpp -o ${object})
  endif()
endfunction()

# fuzz_target(NAME MODULE SOURCE...) instruments the sources, and takes the rest from the modules.
function(fuzz_target name module)
  add_library(fuzz_${name}_entry OBJECT ${name}.cpp)
  target_link_libraries(fuzz_${name}_entry PUBLIC paraflux_${module} paraflux_support)
  target_compile_options(fuzz_${name}_entry PRIVATE -O0)
  add_executable(replay_${name})
  target_link_libraries(replay_${name} PRIVATE fuzz_${name}_entry paraflux_replay)
  add_test(NAME corpus_${name} COMMAND replay_${name} ${CMAKE_CURRENT_SOURCE_DIR}/corpus/${name})

  if(NOT PARAFLUX_CLANG)
    return()
  endif()
  foreach(source tests/fuzz/${name} lib/support/text lib/support/words ${ARGN})
    instrument(${source} object)
    list(APPEND objects ${object})
  endforeach()
  set(program ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/fuzz_${name})
  add_custom_command(OUTPUT ${program} DEPENDS ${objects} paraflux_${module}
      COMMAND ${PARAFLUX_CLANG} ${sanitize} ${objects} $<TARGET_FILE:paraflux_${module}>
              $<TARGET_LINKER_FILE:fmt::fmt> ${ZLIB_LIBRARIES} ${sleef_LINK_LIBRARIES} -o ${program})
  add_custom_target(fuzz_${name} DEPENDS ${program})
endfunction()

file(GLOB language CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/dsl/*.cpp)
list(FILTER language EXCLUDE REGEX "\\.isa\\.cpp$")
list(TRANSFORM language REPLACE "\\.cpp$" "")
set(meshes gmsh gmsh_records scanner convert draft facets order refine shape split)
list(TRANSFORM meshes PREPEND lib/mesh/)

fuzz_target(expression dsl ${language})
fuzz_target(gmsh mesh ${meshes})
fuzz_target(table problem lib/problem/table_file lib/problem/numeral)
fuzz_target(checkpoint io lib/io/checkpoint lib/mesh/lattice)
