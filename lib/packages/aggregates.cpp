#include "lib/packages/aggregates.h"

#include <new>
#include <optional>

#include "lib/packages/loading.h"
#include "lib/parallel/lock.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

const Module& isolated_module() {
  static const Module* const module = new Module("muelu", Module::Libraries::isolated);
  return *module;
}

/// The block of this rank's rows and columns. The rows keep their sums.
SparseMatrix own_block(const SparseMatrix& matrix) {
  SparseMatrix block;
  for (int row = 0; row < matrix.rows(); ++row) {
    std::size_t diagonal = 0;
    double cut = 0;
    for (std::size_t k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k) {
      if (matrix.columns[k] >= matrix.rows()) {
        cut += matrix.values[k];
        continue;
      }
      if (matrix.columns[k] == row) diagonal = block.values.size();
      block.columns.push_back(matrix.columns[k]);
      block.values.push_back(matrix.values[k]);
    }
    if (block.values[diagonal] + cut > 0) block.values[diagonal] += cut;
    block.starts.push_back(block.values.size());
  }
  return block;
}

void receive(const MatrixView& p, int coarse_owned, void* context) {
  auto& result = *static_cast<std::optional<SmoothedAggregates>*>(context);
  result->coarse_owned = coarse_owned;
  try {
    result->columns.reserve(p.starts[p.rows]);
    result->weights.reserve(p.starts[p.rows]);
    for (int row = 0; row < p.rows; ++row) {
      for (std::size_t k = p.starts[row]; k < p.starts[row + 1]; ++k) {
        if (p.values[k] == 0) continue;
        result->columns.push_back(p.numbers[p.indices[k]]);
        result->weights.push_back(static_cast<float>(p.values[k]));
      }
      result->starts.push_back(static_cast<int>(result->columns.size()));
    }
  } catch (const std::bad_alloc&) {
    result.reset();
  }
}

SmoothedAggregates ask(const Module& module, const MatrixView& matrix) {
  std::optional<SmoothedAggregates> result = SmoothedAggregates{};
  const char* fault =
      module.entry<decltype(paraflux_aggregate)>("paraflux_aggregate")(matrix, receive, &result);
  if (!result || (fault != nullptr && fault == std::string(std::bad_alloc().what()))) {
    throw std::bad_alloc();
  }
  if (fault != nullptr) fail(Status::internal, "MueLu failed: {}", fault);
  result->starts.resize(matrix.rows + 1, result->starts.back());
  return std::move(*result);
}

}  // namespace

Loading muelu_loading() {
  if (muelu_module().is_open()) return Loading::shared;
  return isolated_module().is_open() ? Loading::isolated : Loading::impossible;
}

std::optional<SmoothedAggregates> smoothed_aggregates(const SparseMatrix& matrix, const Halo& halo,
                                                      const Comm& comm) {
  const TrilinosLock lock;
  const Loading loading = muelu_loading();
  if (!comm.any(loading != Loading::shared)) {
    return ask(muelu_module(), DistributedView(matrix, {comm, halo}).get());
  }
  if (comm.any(!isolated_module().is_open())) return std::nullopt;
  SmoothedAggregates result;
  comm.agree([&] {
    const SparseMatrix block = own_block(matrix);
    const int rows = block.rows();
    if (rows == 0) return;
    result = ask(isolated_module(), {nullptr, rows, rows, nullptr, block.starts.data(),
                                     block.columns.data(), block.values.data()});
  });
  const std::int64_t first = comm.offset(result.coarse_owned);
  for (std::int64_t& column : result.columns) column += first;
  return result;
}

}  // namespace paraflux
