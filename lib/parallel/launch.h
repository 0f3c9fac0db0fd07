// Starts and finishes MPI for a host that does not link it.
#pragma once

#include <optional>

namespace paraflux {

/// The Fortran handle of the world, if MPI is running or a launcher such as mpirun started this
/// process. Otherwise MPI stays untouched.
std::optional<int> start_mpi_if_launched();

/// NOX and MueLu ask MPI for their rank once it has been started, even on one rank, which would
/// abort the host after MPI_Finalize. This throws instead.
void require_mpi_not_finalised();

/// Finalises MPI if start_mpi_if_launched() started it.
void finish_mpi();

}  // namespace paraflux
