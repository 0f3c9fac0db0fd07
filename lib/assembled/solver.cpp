#include "lib/assembled/solver.h"

#include <algorithm>
#include <cmath>

namespace paraflux {
namespace {

/// KLU2 has no dense kernels. Up to this many entries of the whole Jacobian it is fast in any
/// dimension, and beyond it only for a narrow band, as on a line.
constexpr double most_entries_for_amesos2 = 3e5;
constexpr int narrow_band = 32;

/// After this many iterations, a new preconditioner has failed and the next kind is tried. LU
/// factors that need more stand for stages that differ too much.
constexpr int patience_with_factors = 30, patience_with_cycles = 200;
/// A solve that leaves less than this still serves Newton.
constexpr double useful_error = 0.5;
/// Factors for a step that is longer or shorter by this fraction are not worth a try.
constexpr double largest_change_of_step = 0.3;
/// The builds after which the cheapest kind gets another try. It doubles with each.
constexpr int first_probation = 8;

struct Rung {
  std::function<std::unique_ptr<Preconditioner>()> make;
  int patience;
};

bool suits_amesos2(const StageOperator& matrix) {
  const RowLayout& layout = matrix.layout();
  const Pattern& pattern = *matrix.jacobian().pattern;
  int band = 0;
  for (int row = 0; row < layout.owned(); ++row) {
    band = std::max(band, row - pattern.columns[pattern.starts[row]]);
  }
  const double entries = double(pattern.starts[layout.owned()]) * matrix.stages() * matrix.stages();
  return layout.comm.sum(entries) <= most_entries_for_amesos2 ||
         !layout.comm.any(band > narrow_band);
}

/// The kinds of preconditioner, in the order in which they are tried.
std::vector<Rung> make_ladder(const StageOperator& matrix, const TrilinosParameters& lists,
                              bool on_trilinos) {
  const auto package = [](Package which, const std::string& xml) {
    return Rung{[=] { return trilinos_preconditioner(which, xml); }, patience_with_cycles};
  };
  const bool is_small = suits_amesos2(matrix);

  std::vector<Rung> ladder;
  if (!lists.amesos2.empty()) ladder.push_back(package(Package::amesos2, lists.amesos2));
  auto place = is_small ? ladder.size() : 0;
  if (!lists.muelu.empty()) {
    ladder.insert(ladder.begin() + place++, package(Package::muelu, lists.muelu));
  }
  if (!lists.ifpack2.empty()) {
    ladder.insert(ladder.begin() + place, package(Package::ifpack2, lists.ifpack2));
  }
  const auto add = [&](std::initializer_list<Rung> rungs) { ladder.insert(ladder.end(), rungs); };
  const Rung decoupled{decoupled_lu, patience_with_factors};
  const Rung coupled{coupled_lu, patience_with_factors};
  const Rung incomplete = package(Package::ifpack2, ""), cycle = package(Package::muelu, "");
  if (!on_trilinos) add({decoupled, coupled});
  if (is_small) add({package(Package::amesos2, "")});
  add({cycle, incomplete});
  if (on_trilinos) add({decoupled, coupled});
  return ladder;
}

bool differ_much(const std::vector<double>& a, const std::vector<double>& b) {
  if (a.size() != b.size()) return true;
  double change = 0, size = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    change += std::abs(a[i] - b[i]);
    size += std::abs(b[i]);
  }
  return change > largest_change_of_step * size;
}

}  // namespace

class AssembledSolver::Implementation {
 public:
  Implementation(RowLayout layout, const SolverSettings& settings, Statistics& statistics)
      : parameters(read_trilinos_parameters(settings.parameters, layout.comm)),
        layout_(std::move(layout)),
        on_trilinos_(settings.linear == SolverSettings::Linear::assembled),
        statistics_(statistics),
        iteration_(matrix, parameters.belos) {}

  void update(const ExactJacobian& jacobian) {
    matrix = StageOperator(layout_, jacobian);
    iteration_.matrix_changed();
    is_fresh_ = false;
    if (wasted_ >= cost() || differ_much(jacobian.coupling, coupling_)) is_built_ = false;
  }

  Result solve(const double* b, double tolerance, double* x, Side side) {
    const PhaseTimer timer(statistics_, Phase::linear_solve);
    if (layout_.halo.global_size() == 0) return {true, 0, 0};
    const double digits = std::max(1.0, -std::log10(std::max(tolerance, 1e-16)));
    Result result{false, 0, std::nan("")};
    int iterations = 0;
    while (is_built_ || build()) {
      const double expected = std::ceil(fresh_iterations_per_digit_ * digits);
      const int most = is_fresh_ ? ladder_[rung_].patience : int(expected + cost() - wasted_);
      result = iteration_.solve(*preconditioner, b, {tolerance, most, !is_fresh_}, side, x);
      iterations += result.iterations;
      if (result.converged) {
        if (is_fresh_) fresh_iterations_per_digit_ = result.iterations / digits;
        if (!is_fresh_) wasted_ += std::max(0.0, result.iterations - expected);
        break;
      }
      // The factors of one stage are exact, so only rounding holds the solve back.
      const bool is_exact =
          matrix.stages() == 1 && ladder_[rung_].patience == patience_with_factors;
      if (is_fresh_ && is_exact && result.error < useful_error) break;
      if (is_fresh_) climb(rung_ + 1);
      is_built_ = false;
    }
    statistics_.linear_iterations += result.iterations = iterations;
    return result;
  }

  void approximate(const double* b, double* x) {
    const PhaseTimer timer(statistics_, Phase::linear_solve);
    std::vector<double> load(b, b + matrix.owned());
    matrix.clear_held(load.data());
    std::fill_n(x, matrix.size(), 0.0);
    if (layout_.halo.global_size() == 0 || !(is_built_ || build())) return;
    preconditioner->apply(load.data(), x, Side::plain);
    matrix.clear_held(x);
    layout_.halo.update(x, matrix.stages());
  }

  void forget() {
    climb(0);
    probation_ = first_probation;
    is_built_ = false;
    fresh_iterations_per_digit_ = 1;
    wasted_ = 0;
  }

  double cost() const { return preconditioner ? preconditioner->cost() : 0; }

  const TrilinosParameters parameters;
  StageOperator matrix;
  std::unique_ptr<Preconditioner> preconditioner;

 private:
  void climb(std::size_t rung) {
    rung_ = rung;
    preconditioner.reset();
    builds_on_rung_ = 0;
  }

  /// False if no kind is left. The next call then starts from the first.
  bool build() {
    const PhaseTimer timer(statistics_, Phase::preconditioner);
    if (ladder_.empty()) ladder_ = make_ladder(matrix, parameters, on_trilinos_);
    if (rung_ > 0 && builds_on_rung_ >= probation_) {
      probation_ *= 2;
      climb(0);
    }
    for (; rung_ < ladder_.size(); climb(rung_ + 1)) {
      if (!preconditioner) preconditioner = ladder_[rung_].make();
      if (!preconditioner->build(matrix)) continue;
      ++builds_on_rung_;
      ++statistics_.hierarchies;
      coupling_ = matrix.jacobian().coupling;
      wasted_ = 0;
      return is_built_ = is_fresh_ = true;
    }
    climb(0);
    return false;
  }

  const RowLayout layout_;
  const bool on_trilinos_;
  Statistics& statistics_;
  LinearIteration iteration_;

  std::vector<Rung> ladder_;
  std::size_t rung_ = 0;
  int builds_on_rung_ = 0, probation_ = first_probation;

  // Of the preconditioner. It is built anew once its age has cost as much as that does.
  bool is_built_ = false, is_fresh_ = false;
  std::vector<double> coupling_;
  double fresh_iterations_per_digit_ = 1, wasted_ = 0;
};

AssembledSolver::AssembledSolver(RowLayout layout, const SolverSettings& settings,
                                 Statistics& statistics)
    : self_(std::make_unique<Implementation>(std::move(layout), settings, statistics)) {}

AssembledSolver::~AssembledSolver() = default;

void AssembledSolver::update(const ExactJacobian& jacobian) { self_->update(jacobian); }

AssembledSolver::Result AssembledSolver::solve(const double* b, double tolerance, double* x,
                                               Side side) {
  return self_->solve(b, tolerance, x, side);
}

void AssembledSolver::approximate(const double* b, double* x) { self_->approximate(b, x); }

void AssembledSolver::forget() { self_->forget(); }

std::string_view AssembledSolver::method() const {
  return self_->preconditioner ? self_->preconditioner->name() : "none";
}

const StageOperator& AssembledSolver::matrix() const { return self_->matrix; }

const TrilinosParameters& AssembledSolver::parameters() const { return self_->parameters; }

}  // namespace paraflux
