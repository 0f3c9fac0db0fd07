#include "lib/parallel/comm.h"

#include <mpi.h>

#include <Kokkos_Core.hpp>
#include <Teuchos_DefaultMpiComm.hpp>
#include <Teuchos_DefaultSerialComm.hpp>
#include <algorithm>
#include <atomic>
#include <climits>
#include <new>
#include <numeric>
#include <string>

#include "lib/support/error.h"

namespace paraflux {
namespace {

bool mpi_is_running() {
  int started = 0, finished = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  return started != 0 && finished == 0;
}

std::atomic<bool> kokkos_has_run = false;

/// Kokkos cannot start twice, so it is never finalised here. Its serial backend holds no resource.
void start_kokkos() {
  if (notice_kokkos()) return;
  if (kokkos_has_run)
    fail(Status::bad_argument, "the host has finalised Kokkos, which a solve needs");
  Kokkos::InitArguments arguments;
  arguments.disable_warnings = true;
  Kokkos::initialize(arguments);
  notice_kokkos();
}

}  // namespace

bool notice_kokkos() {
  const bool running = Kokkos::is_initialized();
  if (running) kokkos_has_run = true;
  return running;
}

struct Comm::Handle {
  explicit Handle(MPI_Comm original) { MPI_Comm_dup(original, &comm); }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() {
    if (mpi_is_running()) MPI_Comm_free(&comm);
  }

  MPI_Comm get() const {
    if (!mpi_is_running()) fail(Status::bad_argument, "MPI was finalised while a solver uses it");
    return comm;
  }

  void reduce(void* values, int count, MPI_Datatype type, MPI_Op operation) const {
    MPI_Allreduce(MPI_IN_PLACE, values, count, type, operation, get());
  }

  MPI_Comm comm = MPI_COMM_NULL;
};

Comm Comm::from_fortran(int handle) {
  if (!mpi_is_running()) fail(Status::bad_argument, "a communicator needs MPI to be running");
  MPI_Comm original = MPI_Comm_f2c(handle);
  if (original == MPI_COMM_NULL || original == MPI_Comm{}) {
    fail(Status::bad_argument, "{} is not the Fortran handle of a communicator", handle);
  }
  Comm result;
  MPI_Comm_rank(original, &result.rank_);
  MPI_Comm_size(original, &result.size_);
  if (result.size_ > 1) result.handle_ = std::make_shared<Handle>(original);
  return result;
}

void Comm::sum(double* values, int count) const {
  if (handle_) handle_->reduce(values, count, MPI_DOUBLE, MPI_SUM);
}

void Comm::max(double* values, int count) const {
  if (handle_) handle_->reduce(values, count, MPI_DOUBLE, MPI_MAX);
}

double Comm::sum(double value) const {
  sum(&value, 1);
  return value;
}

double Comm::max(double value) const {
  max(&value, 1);
  return value;
}

double Comm::min(double value) const { return -max(-value); }

std::int64_t Comm::sum(std::int64_t value) const {
  if (handle_) handle_->reduce(&value, 1, MPI_INT64_T, MPI_SUM);
  return value;
}

bool Comm::any(bool value) const { return sum(std::int64_t{value}) > 0; }

std::int64_t Comm::offset(std::int64_t value) const {
  std::int64_t inclusive = value;
  if (handle_) MPI_Scan(&value, &inclusive, 1, MPI_INT64_T, MPI_SUM, handle_->get());
  return inclusive - value;
}

void Comm::collect_bytes(const void* mine, std::size_t count, std::size_t item_bytes,
                         bool everywhere, const std::function<void*(std::size_t)>& allocate) const {
  const std::int64_t total = sum(static_cast<std::int64_t>(count));
  if (total > INT_MAX) fail(Status::out_of_memory, "{} values are too many for one rank", total);
  void* all = nullptr;
  agree([&] {
    if (everywhere || rank_ == 0) all = allocate(total);
  });
  const int items = static_cast<int>(count);
  std::vector<int> counts(size_), starts(size_);
  MPI_Allgather(&items, 1, MPI_INT, counts.data(), 1, MPI_INT, handle_->comm);
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  MPI_Datatype item = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(static_cast<int>(item_bytes), MPI_BYTE, &item);
  MPI_Type_commit(&item);
  if (everywhere) {
    MPI_Allgatherv(mine, items, item, all, counts.data(), starts.data(), item, handle_->comm);
  } else {
    MPI_Gatherv(mine, items, item, all, counts.data(), starts.data(), item, 0, handle_->comm);
  }
  MPI_Type_free(&item);
}

void Comm::agree(const std::function<void()>& work) const {
  if (!handle_) return work();
  Status status = Status::ok;
  std::string message;
  try {
    work();
  } catch (const Error& error) {
    status = error.status();
    message = error.what();
  } catch (const std::bad_alloc&) {
    status = Status::out_of_memory;
    message = fmt::format("rank {} is out of memory", rank_);
  } catch (const std::runtime_error& error) {  // the expression language's
    status = Status::bad_input;
    message = error.what();
  } catch (const std::exception& error) {
    status = Status::internal;
    message = error.what();
  }
  int first = status == Status::ok ? size_ : rank_;
  handle_->reduce(&first, 1, MPI_INT, MPI_MIN);
  if (first == size_) return;
  std::array<int, 2> header = {static_cast<int>(status), static_cast<int>(message.size())};
  MPI_Bcast(header.data(), 2, MPI_INT, first, handle_->comm);
  message.resize(header[1]);
  MPI_Bcast(message.data(), header[1], MPI_CHAR, first, handle_->comm);
  throw Error(static_cast<Status>(header[0]), message);
}

Teuchos::RCP<const Teuchos::Comm<int>> Comm::teuchos() const {
  start_kokkos();
  if (!handle_) return Teuchos::rcp(new Teuchos::SerialComm<int>());
  return Teuchos::rcp(new Teuchos::MpiComm<int>(Teuchos::opaqueWrapper(handle_->get())));
}

}  // namespace paraflux
