paraflux_module(assembled . paraflux_linear paraflux_packages)
