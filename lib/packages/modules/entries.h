// What passes between the library and its Trilinos modules.
#pragma once

#include <cstddef>
#include <cstdint>

#include "lib/packages/packages.h"
#include "lib/support/module.h"

namespace paraflux {

/// A rank's rows of a matrix. It is plain data, which an isolated module can read too.
struct MatrixView {
  const Teuchos::RCP<const Teuchos::Comm<int>>* ranks = nullptr;  // null if there are no others
  int rows = 0, columns = 0;
  const std::int64_t* numbers = nullptr;  // of the columns, through all ranks
  const std::size_t* starts = nullptr;
  const int* indices = nullptr;
  const double* values = nullptr;
};

/// Receives a prolongation, whose columns are the coarse rows. It must not throw.
using ProlongationSink = void (*)(const MatrixView& prolongation, int coarse_owned, void* context);

/// The user's XML overrides the defaults.
struct InverseRequest {
  Package package;
  const std::string& xml;
  MatrixView matrix;
  int block_size;
  Side side;
};

/// It throws nothing, and returns null or what went wrong.
PARAFLUX_MODULE_ENTRY const char* paraflux_aggregate(const MatrixView& matrix,
                                                     ProlongationSink sink, void* context);

/// These throw what Trilinos throws. The caller owns the result.
PARAFLUX_MODULE_ENTRY Inverse* paraflux_muelu_inverse(const InverseRequest& request);
PARAFLUX_MODULE_ENTRY Inverse* paraflux_one_level_inverse(const InverseRequest& request);
PARAFLUX_MODULE_ENTRY KrylovMethod* paraflux_belos(const MatrixView& shape, const std::string& xml);

}  // namespace paraflux
