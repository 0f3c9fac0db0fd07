// Amesos2, Ifpack2 or MueLu on the whole stage Jacobian.
#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include "lib/assembled/preconditioner.h"
#include "lib/parallel/lock.h"

namespace paraflux {
namespace {

/// About what a set-up costs, in applications. In the order of Package.
constexpr std::array<double, 3> costs = {40, 15, 15};
constexpr std::array<std::string_view, 3> names = {"Amesos2", "Ifpack2", "MueLu"};

class TrilinosPreconditioner final : public Preconditioner {
 public:
  TrilinosPreconditioner(Package package, std::string xml)
      : package_(package), xml_(std::move(xml)) {}
  ~TrilinosPreconditioner() override {
    const TrilinosLock lock;
    inverses_ = {};
  }

  std::string_view name() const override { return names[static_cast<int>(package_)]; }
  double cost() const override { return costs[static_cast<int>(package_)]; }

  bool build(const StageOperator& matrix) override {
    const TrilinosLock lock;
    matrix_ = &matrix;
    inverses_ = {};
    return fault_of(package_, matrix.layout().comm).empty();
  }

  /// The packages work on one side each, so the inverse is made when its side is known.
  void apply(const double* b, double* x, Side side) override {
    const TrilinosLock lock;
    std::unique_ptr<Inverse>& inverse = inverses_[static_cast<int>(side)];
    if (inverse == nullptr) inverse = make(side);
    if (inverse == nullptr) {
      std::fill_n(x, matrix_->owned(), std::nan(""));
    } else {
      inverse->apply(b, x);
    }
  }

 private:
  /// Null on all ranks if it breaks down, as a factorisation does on a singular matrix.
  std::unique_ptr<Inverse> make(Side side) const {
    const RowLayout& layout = matrix_->layout();
    std::unique_ptr<Inverse> inverse;
    try {
      inverse = make_inverse(package_, xml_, matrix_->whole(),
                             {layout.comm, layout.halo, matrix_->stages()}, side);
    } catch (const std::runtime_error&) {
    } catch (const std::logic_error&) {
    }
    if (layout.comm.any(inverse == nullptr)) inverse.reset();
    return inverse;
  }

  Package package_;
  std::string xml_;
  const StageOperator* matrix_ = nullptr;
  std::array<std::unique_ptr<Inverse>, 2> inverses_;  // [side]
};

}  // namespace

std::unique_ptr<Preconditioner> trilinos_preconditioner(Package package, std::string xml) {
  return std::make_unique<TrilinosPreconditioner>(package, std::move(xml));
}

}  // namespace paraflux
