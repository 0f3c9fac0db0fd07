# Whole runs through the C API, against closed forms.
paraflux_suite(adaptation paraflux)
