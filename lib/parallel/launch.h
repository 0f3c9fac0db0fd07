// Starts and finishes MPI for a host that does not link it.
#pragma once

#include <optional>

#include "lib/support/error.h"

namespace paraflux {

/// A launcher lets each of its ranks start MPI once, and an earlier program has done so.
struct LaunchUsedUp : Error {
  LaunchUsedUp(int launched_rank, int launched_size);
  int rank, size;
};

/// The Fortran handle of the world, if MPI is running or a launcher such as mpirun started this
/// process among several. MPI stays untouched otherwise, in the child of an MPI program, and with
/// PARAFLUX_MPI=0 in the environment. The launcher of another MPI is refused as bad input.
std::optional<int> start_mpi_if_launched();

/// NOX and MueLu ask MPI for their rank once it has been started, even on one rank, which would
/// abort the host after MPI_Finalize. This throws instead.
void require_mpi_not_finalised();

/// Finalises MPI if start_mpi_if_launched() started it.
void finish_mpi();

}  // namespace paraflux
