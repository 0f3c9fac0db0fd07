#include "lib/assembled/iteration.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "lib/parallel/lock.h"

namespace paraflux {
namespace {

/// Refinement that contracts faster than this leaves GMRES too little to gain for its overhead.
constexpr double fast_contraction = 0.25;
/// About the rate that GMRES makes of a slow refinement: enough to foresee a long solve.
constexpr double krylov_contraction = 0.5;
/// The rounding of a product with the matrix, relative to the magnitudes of its terms.
constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();
/// A residual at the level of rounding counts only if it is this far below b: the matrix may be
/// singular, and x huge.
constexpr double least_reduction = 0.1;
/// A call of Belos that does not gain this factor has stagnated.
constexpr double stagnation = 0.9;

}  // namespace

LinearIteration::LinearIteration(const StageOperator& matrix, std::string belos_xml)
    : matrix_(matrix), belos_xml_(std::move(belos_xml)) {}

LinearIteration::~LinearIteration() {
  if (belos_ == nullptr) return;
  const TrilinosLock lock;
  belos_.reset();
}

void LinearIteration::precondition(const double* r, double* d) {
  preconditioner_->apply(r, d, side_);
  matrix_.clear_held(d);
}

/// The first correction tells the sizes of the unknowns, whatever their units.
void LinearIteration::choose_scales() {
  if (magnitudes_side_ != side_) magnitudes_ = matrix_.magnitudes(side_);
  magnitudes_side_ = side_;
  sizes_ = matrix_.sizes(correction_.data(), matrix_.stages());
  scales_ = matrix_.row_scales(magnitudes_, sizes_);
}

/// Multiplies by the rows' scales to the power of 1 or -1.
void LinearIteration::rescale(const double* from, double power, double* to) const {
  for (const double scale : scales_) {
    const double factor = power > 0 ? scale : 1 / scale;
    for (int i = 0; i < matrix_.stages(); ++i) *to++ = factor * *from++;
  }
}

double LinearIteration::scaled_norm() const {
  const int stages = matrix_.stages();
  const double* r = residual_.data();
  double sum = 0;
  for (const double scale : scales_) {
    for (int i = 0; i < stages; ++i, ++r) sum += (scale * *r) * (scale * *r);
  }
  return std::sqrt(matrix_.layout().comm.sum(sum));
}

double LinearIteration::round_off(const double* x) const {
  const RowLayout& layout = matrix_.layout();
  const int stages = matrix_.stages();
  double sum = 0;
  for (int row = 0; row < layout.owned(); ++row) {
    const double unit = 1 / sizes_[layout.unknown_of[row]];
    for (int i = 0; i < stages; ++i, ++x) sum += (unit * *x) * (unit * *x);
  }
  return rounding * std::sqrt(layout.comm.sum(sum));
}

/// It leaves the product in product_, and b less that, without the held rows, in residual_.
void LinearIteration::update_residual(const double* b, double* x) {
  matrix_.apply(x, product_.data(), side_);
  for (std::size_t i = 0; i < residual_.size(); ++i) residual_[i] = b[i] - product_[i];
  matrix_.clear_held(residual_.data());
}

/// From residual_ to correction_. Belos sees the equilibrated rows.
int LinearIteration::correct_by_belos(double tolerance, int most_iterations) {
  const TrilinosLock lock;
  const RowLayout& layout = matrix_.layout();
  if (belos_ == nullptr || belos_stages_ != matrix_.stages()) {
    belos_stages_ = matrix_.stages();
    belos_ = make_krylov_method(belos_xml_, {layout.comm, layout.halo, matrix_.stages()});
    work_.resize(matrix_.size());
  }
  int applications = 0;
  const auto product = [&](const double* x, double* y) {
    std::copy_n(x, matrix_.owned(), work_.begin());
    matrix_.apply(work_.data(), product_.data(), side_);
    matrix_.clear_held(product_.data());
    rescale(product_.data(), 1, y);
  };
  const auto inverse = [&](const double* r, double* d) {
    rescale(r, -1, work_.data());
    precondition(work_.data(), d);
    ++applications;
  };
  rescale(residual_.data(), 1, residual_.data());
  try {
    belos_->solve(product, inverse, residual_.data(), tolerance, most_iterations,
                  correction_.data());
  } catch (const std::logic_error&) {  // as Belos's own errors are: it broke down, or met a NaN
    std::fill(correction_.begin(), correction_.end(), 0.0);
  }
  return std::max(applications, 1);
}

LinearResult LinearIteration::solve(Preconditioner& preconditioner, const double* b,
                                    const Goal& goal, Side side, double* x) {
  preconditioner_ = &preconditioner;
  side_ = side;
  const std::size_t owned = matrix_.owned();
  residual_.assign(b, b + owned);
  correction_.resize(owned);
  product_.resize(matrix_.size());
  std::fill_n(x, matrix_.size(), 0.0);
  if (matrix_.holds_rows()) {
    if (side == Side::plain) matrix_.solve_held(b, x);
    update_residual(b, x);
  }
  precondition(residual_.data(), correction_.data());
  choose_scales();
  const double first = scaled_norm();
  if (!belos_xml_.empty()) std::fill(correction_.begin(), correction_.end(), 0.0);

  LinearResult result{first == 0, 1, 0};
  bool by_belos = !belos_xml_.empty();
  for (double before = first; !result.converged;) {
    for (std::size_t i = 0; i < owned; ++i) x[i] += correction_[i];
    update_residual(b, x);
    const double norm = scaled_norm(), rate = norm / before;
    const double target =
        std::max(goal.tolerance * first, std::min(round_off(x), least_reduction * first));
    const bool has_stagnated = by_belos && result.iterations > 1 && rate > stagnation;
    result.error = std::isfinite(norm) ? norm / first : std::nan("");
    result.converged = norm <= target;
    const int left = goal.most_iterations - result.iterations;
    if (result.converged || left <= 0 || has_stagnated || std::isnan(result.error)) break;
    const double foreseen = std::log(target / norm) / std::log(std::min(rate, krylov_contraction));
    if (goal.gives_up_early && foreseen > left) break;

    by_belos = by_belos || rate > fast_contraction;
    if (!by_belos) precondition(residual_.data(), correction_.data());
    result.iterations += by_belos ? correct_by_belos(target / norm, left) : 1;
    before = norm;
  }

  if (side == Side::transposed && matrix_.holds_rows()) {
    for (std::size_t i = 0; i < owned; ++i) residual_[i] = b[i] - product_[i];
    matrix_.solve_held(residual_.data(), x);
  }
  matrix_.layout().halo.update(x, matrix_.stages());
  return result;
}

}  // namespace paraflux
