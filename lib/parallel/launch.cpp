#include "lib/parallel/launch.h"

#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstdlib>

#include "lib/support/error.h"

namespace paraflux {
namespace {

bool started_here = false;

bool launched() {
  constexpr std::array names = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "PMIX_RANK"};
  return std::any_of(names.begin(), names.end(),
                     [](const char* name) { return std::getenv(name) != nullptr; });
}

}  // namespace

void require_mpi_not_finalised() {
  int finished = 0;
  MPI_Finalized(&finished);
  if (finished != 0)
    fail(Status::bad_argument, "MPI has been finalised, after which Trilinos cannot run");
}

std::optional<int> start_mpi_if_launched() {
  require_mpi_not_finalised();
  int running = 0;
  MPI_Initialized(&running);
  if (running == 0) {
    if (!launched()) return std::nullopt;
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    started_here = true;
  }
  return MPI_Comm_c2f(MPI_COMM_WORLD);
}

void finish_mpi() {
  int finished = 0;
  MPI_Finalized(&finished);
  if (started_here && finished == 0) MPI_Finalize();
  started_here = false;
}

}  // namespace paraflux
