// The file that `solver.parameters` names.
#pragma once

#include <filesystem>
#include <string>

#include "lib/parallel/comm.h"

namespace paraflux {

/// Each list as Teuchos XML, or empty if the file has none of that name.
struct TrilinosParameters {
  std::string nox, belos, muelu, ifpack2, amesos2;
};

/// Rank 0 reads the file. Each list is tried on a small problem, and one that Trilinos rejects is
/// refused in Trilinos's words. An empty path gives no lists. Collective.
TrilinosParameters read_trilinos_parameters(const std::filesystem::path& file, const Comm& comm);

}  // namespace paraflux
