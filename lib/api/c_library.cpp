// The C functions that take no handle.
#include <array>

#include "lib/api/handles.h"
#include "lib/parallel/launch.h"
#include "lib/problem/keys.h"
#include "lib/simulation/inquiry.h"

using namespace paraflux;

const char* paraflux_version(void) { return PARAFLUX_VERSION_TEXT; }

const char* paraflux_last_error(void) { return last_error(); }

const char* paraflux_status_name(int status) {
  constexpr std::array names = {"ok",           "solve_failed",  "bad_input",
                                "bad_argument", "output_failed", "out_of_memory",
                                "cancelled",    "internal"};
  return status >= 0 && status < static_cast<int>(names.size()) ? names[status] : "unknown";
}

int paraflux_key_count(int64_t* count) {
  return guarded(__func__, [&] { required(count, "count") = keys().size(); });
}

int paraflux_key_text(int64_t index, const char* column, char* buffer, int64_t capacity,
                      int64_t* length) {
  return guarded(__func__, [&] {
    check_index(index, keys().size());
    const Key& key = keys()[index];
    const std::array cells = {&key.name, &key.type, &key.default_text, &key.range, &key.help};
    const int chosen = index_of({"name", "type", "default", "range", "help"},
                                text_argument(column, "column"), "column");
    give_text(*cells[chosen], buffer, capacity, length);
  });
}

int paraflux_mpi_start(int* communicator, int* rank, int* size) {
  return status_of(__func__, [&] {
    required(communicator, "communicator") = PARAFLUX_SERIAL;
    required(rank, "rank") = 0;
    required(size, "size") = 1;
    const Turn turn(mpi_mutex());
    try {
      if (const std::optional<int> world = start_mpi_if_launched()) {
        const Comm comm = Comm::from_fortran(*world);
        *communicator = *world;
        *rank = comm.rank();
        *size = comm.size();
      }
    } catch (const LaunchUsedUp& used) {
      *rank = used.rank;
      *size = used.size;
      throw;
    }
  });
}

int paraflux_mpi_finish(void) {
  return status_of(__func__, [] {
    const Turn turn(mpi_mutex());
    finish_mpi();
  });
}
