#include "lib/parallel/comm.h"

#include <Teuchos_DefaultMpiComm.hpp>
#include <Teuchos_DefaultSerialComm.hpp>
#include <algorithm>
#include <climits>
#include <new>
#include <numeric>
#include <string>

#include "lib/parallel/kokkos.h"
#include "lib/parallel/lock.h"
#include "lib/parallel/status.h"

namespace paraflux {
namespace {

bool mpi_is_running() {
  int started = 0, finished = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finished);
  return started != 0 && finished == 0;
}

}  // namespace

struct Comm::Handle {
  explicit Handle(MPI_Comm original) {
    check_mpi(MPI_Comm_dup(original, &comm), Status::bad_argument);
    MPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);  // the default would abort the host
  }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() {
    const TrilinosLock lock;
    if (mpi_is_running()) MPI_Comm_free(&comm);
  }

  MPI_Comm get() const {
    if (!mpi_is_running()) fail(Status::bad_argument, "MPI was finalised while a solver uses it");
    return comm;
  }

  void reduce(void* values, int count, MPI_Datatype type, MPI_Op operation) const {
    check_mpi(MPI_Allreduce(MPI_IN_PLACE, values, count, type, operation, get()));
  }

  MPI_Comm comm = MPI_COMM_NULL;
};

Comm Comm::from_fortran(int handle) {
  const TrilinosLock lock;
  if (!mpi_is_running()) fail(Status::bad_argument, "a communicator needs MPI to be running");
  MPI_Comm original = MPI_Comm_f2c(handle);
  if (original == MPI_COMM_NULL || original == MPI_Comm{}) {
    fail(Status::bad_argument, "{} is not the Fortran handle of a communicator", handle);
  }
  int joins_two_groups = 0;
  check_mpi(MPI_Comm_test_inter(original, &joins_two_groups), Status::bad_argument);
  if (joins_two_groups != 0) {
    fail(Status::bad_argument,
         "{} is an intercommunicator; pass one of its groups, or join them by MPI_Intercomm_merge",
         handle);
  }
  Comm result;
  check_mpi(MPI_Comm_rank(original, &result.rank_));
  check_mpi(MPI_Comm_size(original, &result.size_));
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
  if (handle_) check_mpi(MPI_Scan(&value, &inclusive, 1, MPI_INT64_T, MPI_SUM, handle_->get()));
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
  check_mpi(MPI_Allgather(&items, 1, MPI_INT, counts.data(), 1, MPI_INT, handle_->comm));
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  MPI_Datatype item = MPI_DATATYPE_NULL;
  check_mpi(MPI_Type_contiguous(static_cast<int>(item_bytes), MPI_BYTE, &item));
  check_mpi(MPI_Type_commit(&item));
  const int code = everywhere ? MPI_Allgatherv(mine, items, item, all, counts.data(), starts.data(),
                                               item, handle_->comm)
                              : MPI_Gatherv(mine, items, item, all, counts.data(), starts.data(),
                                            item, 0, handle_->comm);
  MPI_Type_free(&item);
  check_mpi(code);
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
  check_mpi(MPI_Bcast(header.data(), 2, MPI_INT, first, handle_->comm));
  message.resize(header[1]);
  check_mpi(MPI_Bcast(message.data(), header[1], MPI_CHAR, first, handle_->comm));
  throw Error(static_cast<Status>(header[0]), message);
}

Teuchos::RCP<const Teuchos::Comm<int>> Comm::teuchos() const {
  start_kokkos();
  if (!handle_) return Teuchos::rcp(new Teuchos::SerialComm<int>());
  return Teuchos::rcp(new Teuchos::MpiComm<int>(Teuchos::opaqueWrapper(handle_->get())));
}

}  // namespace paraflux
