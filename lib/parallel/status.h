// Turns MPI's return codes into errors. Only for the sources of this folder.
#pragma once

#include <mpi.h>

#include <array>

#include "lib/support/error.h"

namespace paraflux {

inline void check_mpi(int code, Status status = Status::internal) {
  if (code == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(code, text.data(), &length);
  fail(status, "MPI failed: {}", text.data());
}

}  // namespace paraflux
