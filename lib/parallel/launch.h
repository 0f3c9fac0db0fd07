// Starts and finishes MPI for a host that does not link it.
#pragma once

#include <optional>

namespace paraflux {

/// The Fortran handle of the world, if MPI is running or a launcher such as mpirun started this
/// process. Otherwise MPI stays untouched.
std::optional<int> start_mpi_if_launched();

/// Finalises MPI if start_mpi_if_launched() started it.
void finish_mpi();

}  // namespace paraflux
