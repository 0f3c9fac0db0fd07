# Trilinos's solver packages, in modules that are opened on first need.

paraflux_module(packages . paraflux_parallel)
paraflux_loadable(muelu OPENED_BY paraflux_packages SOURCES modules/muelu.cpp
                  LIBRARIES paraflux::trilinos)
paraflux_loadable(solvers OPENED_BY paraflux_packages SOURCES modules/solvers.cpp
                  LIBRARIES paraflux::trilinos)
# Belos lists its solvers in a template's static variable, which must be that of its library.
set_target_properties(paraflux_solvers_module PROPERTIES CXX_VISIBILITY_PRESET default)
