// Opens the Trilinos modules, and describes matrices to them.
#pragma once

#include <Teuchos_RCP.hpp>
#include <vector>

#include "lib/packages/modules/entries.h"

namespace paraflux {

/// Each is opened at the first call.
const Module& muelu_module();
const Module& solvers_module();

/// Keeps what a view points to, apart from the matrix.
class DistributedView {
 public:
  DistributedView(const SparseMatrix& matrix, const Distribution& rows);
  DistributedView(const DistributedView&) = delete;
  DistributedView& operator=(const DistributedView&) = delete;
  ~DistributedView();

  const MatrixView& get() const { return view_; }

 private:
  Teuchos::RCP<const Teuchos::Comm<int>> ranks_;
  std::vector<std::int64_t> numbers_;
  MatrixView view_;
};

}  // namespace paraflux
