#include "lib/parallel/launch.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <sstream>

#include "lib/parallel/lock.h"
#include "lib/parallel/status.h"
#include "lib/support/words.h"

namespace paraflux {
namespace {

bool started_here = false;  // under the lock

/// MPI sets handlers as it starts, and resets them as it ends. This puts the host's back.
class SignalHandlersKept {
 public:
  SignalHandlersKept() {
    for (int signal = 1; signal < count; ++signal) ::sigaction(signal, nullptr, &actions_[signal]);
  }
  SignalHandlersKept(const SignalHandlersKept&) = delete;
  SignalHandlersKept& operator=(const SignalHandlersKept&) = delete;
  ~SignalHandlersKept() {
    for (int signal = 1; signal < count; ++signal) {
      struct sigaction now {};
      ::sigaction(signal, nullptr, &now);
      if (now.sa_handler != actions_[signal].sa_handler) {
        ::sigaction(signal, &actions_[signal], nullptr);
      }
    }
  }

 private:
  static constexpr int count = 32;  // without the real-time signals
  std::array<struct sigaction, count> actions_{};
};

std::string_view variable(const char* name) {
  const char* value = std::getenv(name);
  return value == nullptr ? "" : value;
}

/// Of the first variable that has one.
std::optional<int> number_in(std::initializer_list<const char*> names) {
  for (const char* name : names) {
    const std::string_view text = variable(name);
    int number = 0;
    if (std::from_chars(text.begin(), text.end(), number).ec == std::errc()) return number;
  }
  return std::nullopt;
}

bool host_opts_out() {
  const std::string choice = lower_case(variable("PARAFLUX_MPI"));
  for (const char* no : {"0", "no", "off", "false"}) {
    if (choice == no) return true;
  }
  for (const char* yes : {"", "1", "yes", "on", "true"}) {
    if (choice == yes) return false;
  }
  refuse("PARAFLUX_MPI is '{}'; set it to 0 to ignore the launcher, or to 1", excerpt(choice));
}

std::string about_process(int process, const char* file) {
  std::ostringstream text;
  text << std::ifstream(fmt::format("/proc/{}/{}", process, file)).rdbuf();
  return text.str();
}

/// Whether an ancestor within the job has MPI loaded, and has started it: PMIx then leaves its
/// choice of security in the environment.
bool is_child_of_mpi_program() {
  if (variable("PMIX_MCA_psec").empty()) return false;
  const std::string job = fmt::format("PMIX_NAMESPACE={}", variable("PMIX_NAMESPACE")) + '\0';
  int process = ::getppid();
  while (about_process(process, "environ").find(job) != std::string::npos) {
    if (about_process(process, "maps").find("/libmpi.so") != std::string::npos) return true;
    const std::string status = about_process(process, "status");
    const std::size_t parent = status.find("\nPPid:");
    if (parent == std::string::npos) break;
    process = std::atoi(&status[parent + std::strlen("\nPPid:")]);
  }
  return false;
}

/// Up to Open MPI 4, a second MPI_Init on one rank of a job aborts, and MPI cannot be asked
/// beforehand. So the first leaves a mark in the job's own folder, which the launcher removes.
bool is_first_on_rank(int rank) {
  const std::string_view folder = variable("OMPI_MCA_orte_jobfam_session_dir");
  const std::string_view job = variable("OMPI_MCA_ess_base_jobid");
  if (folder.empty()) return true;
  const std::string mark = fmt::format("{}/paraflux-{}-{}", folder, job, rank);
  const int file = ::open(mark.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  if (file < 0) return errno != EEXIST;
  ::close(file);
  return true;
}

void start_mpi() {
  const SignalHandlersKept handlers;
  int provided = 0;
  if (MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided) != MPI_SUCCESS) {
    fail(Status::internal, "MPI could not start; set PARAFLUX_MPI=0 to run without it");
  }
  started_here = true;
}

/// Under a launcher that it does not know, MPI makes each process a world of its own.
void require_launched_world(int launched_rank, int launched_size) {
  int size = 0;
  check_mpi(MPI_Comm_size(MPI_COMM_WORLD, &size));
  if (size > 1 || (launched_size <= 1 && launched_rank == 0)) return;
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  check_mpi(MPI_Get_library_version(text.data(), &length));
  const std::string_view version = text.data();
  refuse(
      "the launcher started several processes, but MPI joins none of them: use the mpirun of {}, "
      "with which paraflux was built, or set PARAFLUX_MPI=0 for independent runs",
      version.substr(0, version.find_first_of(",\n")));
}

}  // namespace

LaunchUsedUp::LaunchUsedUp(int launched_rank, int launched_size)
    : Error(Status::bad_argument,
            "an earlier program has used MPI in this job, and it starts only once; give each "
            "command its own mpirun, or set PARAFLUX_MPI=0 for independent runs"),
      rank(launched_rank),
      size(launched_size) {}

void require_mpi_not_finalised() {
  int finished = 0;
  MPI_Finalized(&finished);
  if (finished != 0) {
    fail(Status::bad_argument, "MPI has been finalised, after which Trilinos cannot run");
  }
}

std::optional<int> start_mpi_if_launched() {
  const TrilinosLock lock;
  require_mpi_not_finalised();
  if (host_opts_out()) return std::nullopt;
  const std::optional<int> rank = number_in({"OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK"});
  const std::optional<int> size = number_in({"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"});
  int running = 0;
  MPI_Initialized(&running);
  if (running == 0) {
    const bool among_several = size ? *size > 1 : !variable("PMIX_RANK").empty();
    if (!among_several || is_child_of_mpi_program()) return std::nullopt;
    if (!is_first_on_rank(rank.value_or(0))) throw LaunchUsedUp(rank.value_or(0), size.value_or(1));
    start_mpi();
  }
  if (started_here) require_launched_world(rank.value_or(0), size.value_or(1));
  return MPI_Comm_c2f(MPI_COMM_WORLD);
}

void finish_mpi() {
  const TrilinosLock lock;
  int finished = 0;
  MPI_Finalized(&finished);
  if (!std::exchange(started_here, false) || finished != 0) return;
  const SignalHandlersKept handlers;
  if (MPI_Finalize() != MPI_SUCCESS) fail(Status::internal, "MPI could not be finalised");
}

}  // namespace paraflux
