#include "lib/packages/packages.h"

#include <Teuchos_Comm.hpp>

#include "lib/packages/loading.h"

namespace paraflux {

const Module& muelu_module() {
  static const Module* const module = new Module("muelu");  // a host may call while it exits
  return *module;
}

const Module& solvers_module() {
  static const Module* const module = new Module("solvers");
  return *module;
}

DistributedView::DistributedView(const SparseMatrix& matrix, const Distribution& rows)
    : ranks_(rows.comm.teuchos()), numbers_(std::size_t(rows.halo.size()) * rows.width) {
  for (int i = 0; i < static_cast<int>(numbers_.size()); ++i) {
    numbers_[i] = rows.halo.global_index(i / rows.width) * rows.width + i % rows.width;
  }
  view_ = {&ranks_,
           rows.halo.owned() * rows.width,
           static_cast<int>(numbers_.size()),
           numbers_.data(),
           matrix.starts.data(),
           matrix.columns.data(),
           matrix.values.data()};
}

DistributedView::~DistributedView() = default;

std::string fault_of(Package package, const Comm& comm) {
  const Module& module = package == Package::muelu ? muelu_module() : solvers_module();
  return comm.first_message(module.fault());
}

std::unique_ptr<Inverse> make_inverse(Package package, const std::string& xml,
                                      const SparseMatrix& matrix, const Distribution& rows,
                                      Side side) {
  using Entry = decltype(paraflux_muelu_inverse);
  Entry* entry = package == Package::muelu
                     ? muelu_module().entry<Entry>("paraflux_muelu_inverse")
                     : solvers_module().entry<Entry>("paraflux_one_level_inverse");
  const DistributedView view(matrix, rows);
  return std::unique_ptr<Inverse>(entry({package, xml, view.get(), rows.width, side}));
}

std::unique_ptr<KrylovMethod> make_krylov_method(const std::string& xml, const Distribution& rows) {
  const SparseMatrix none;
  const DistributedView view(none, rows);
  return std::unique_ptr<KrylovMethod>(
      solvers_module().entry<decltype(paraflux_belos)>("paraflux_belos")(view.get(), xml));
}

}  // namespace paraflux
