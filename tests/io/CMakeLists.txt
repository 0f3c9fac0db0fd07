paraflux_suite(io paraflux_io PNG::PNG)
