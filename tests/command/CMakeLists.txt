find_package(Python3 REQUIRED COMPONENTS Interpreter)

file(GLOB scripts CONFIGURE_DEPENDS *_test.py)
foreach(script IN LISTS scripts)
  get_filename_component(name ${script} NAME_WE)
  string(REGEX REPLACE "_test$" "" name ${name})
  add_test(NAME command_${name} COMMAND Python3::Interpreter -B ${script} --verbose)
  set_tests_properties(command_${name} PROPERTIES
                       ENVIRONMENT "PARAFLUX_COMMAND=$<TARGET_FILE:paraflux_command>")
endforeach()
