#include "lib/linear/krylov.h"

// Belos's timers belong to the whole process, and would keep two solvers from running at once. Its
// templates are instantiated here on an operator of this file, so no other file shares them.
#include <BelosConfigDefs.hpp>
#undef BELOS_TEUCHOS_TIME_MONITOR

#include <BelosICGSOrthoManager.hpp>
#include <BelosLinearProblem.hpp>
#include <BelosOperatorTraits.hpp>
#include <BelosPseudoBlockGmresIter.hpp>
#include <algorithm>

#include "lib/linear/lane_vectors.h"
#include "lib/parallel/lock.h"

namespace paraflux {

struct PreconditionedMatrix {
  Krylov::Operator apply;
};

}  // namespace paraflux

template <>
class Belos::OperatorTraits<double, Belos::MultiVec<double>, paraflux::PreconditionedMatrix> {
 public:
  static void Apply(const paraflux::PreconditionedMatrix& matrix, const MultiVec<double>& x,
                    MultiVec<double>& y, ETrans /*transpose*/ = NOTRANS) {
    matrix.apply(paraflux::LaneVectors::of(x).read(0), paraflux::LaneVectors::of(y).overwrite(0));
  }
  static bool HasApplyTranspose(const paraflux::PreconditionedMatrix& /*matrix*/) { return false; }
};

namespace paraflux {
namespace {

using Teuchos::RCP;
using Teuchos::rcp;
using Vectors = Belos::MultiVec<double>;
using Matrix = PreconditionedMatrix;
using Gmres = Belos::PseudoBlockGmresIter<double, Vectors, Matrix>;
using Iteration = Belos::Iteration<double, Vectors, Matrix>;

/// There is no restart: Newton's next iteration is one.
constexpr int most_iterations = 30;
/// A sound cycle may overshoot by this factor.
constexpr double amplification_margin = 2;
/// What GMRES leaves is rich in the slow modes, which contract less than the last iteration did.
constexpr double contraction_margin = 3, best_contraction = 0.3;

/// The first basis vector has length 1, so GMRES's own residual is the relative error. The step of
/// improved_solution() reduces that, and is credited where the last iteration has contracted fast.
class ErrorTest final : public Belos::StatusTest<double, Vectors, Matrix> {
 public:
  Belos::StatusType checkStatus(Iteration* iteration) override {
    std::vector<double> norms;
    iteration->getNativeResiduals(&norms);
    const double contraction = iteration->getNumIters() > 0 ? norms[0] / residual_ : 1;
    residual_ = norms[0];
    error = residual_ * std::clamp(contraction_margin * contraction, best_contraction, 1.0);
    return getStatus();
  }
  Belos::StatusType getStatus() const override {
    return error > target ? Belos::Failed : Belos::Passed;
  }
  void reset() override { error = 1; }
  void print(std::ostream& stream, int /*indent*/) const override { stream << error << '\n'; }

  double target = 0, error = 1;

 private:
  double residual_ = 1;
};

/// The coefficients, in the Krylov basis, of GMRES's solution plus its preconditioned residual:
/// one more step of the stationary iteration, at no cost.
LaneVectors::Dense improved_solution(
    const Belos::PseudoBlockGmresIterState<double, Vectors>& state) {
  const int k = state.curDim;
  const auto& triangle = *state.H[0];
  const auto& rotated = *state.Z[0];
  LaneVectors::Dense y(k + 1, 1);
  for (int i = k - 1; i >= 0; --i) {
    double sum = rotated(i);
    for (int j = i + 1; j < k; ++j) sum -= triangle(i, j) * y(j, 0);
    y(i, 0) = sum / triangle(i, i);
  }
  double carried = rotated(k);
  for (int i = k - 1; i >= 0; --i) {
    y(i + 1, 0) += (*state.cs[0])(i)*carried;
    carried *= -(*state.sn[0])(i);
  }
  y(0, 0) += carried;
  return y;
}

}  // namespace

struct Krylov::Solver {
  Solver(LaneVectors::Layout vectors, Krylov::Operator apply) : layout(std::move(vectors)) {
    const RCP<Vectors> shape = rcp(new LaneVectors(layout, 1));
    const auto problem = rcp(new Belos::LinearProblem<double, Vectors, Matrix>(
        rcp(new Matrix{std::move(apply)}), shape, shape));
    problem->setInitResVec(shape);
    problem->setProblem();
    problem->setLSIndex({0});
    // One pass of Gram-Schmidt is enough for tolerances this loose.
    const auto orthogonaliser =
        rcp(new Belos::ICGSOrthoManager<double, Vectors, Matrix>("paraflux", Teuchos::null, 1));
    Teuchos::ParameterList options;
    options.set("Num Blocks", most_iterations);
    gmres = rcp(new Gmres(problem, rcp(new Belos::OutputManager<double>(Belos::Errors)), test,
                          orthogonaliser, options));
  }

  LaneVectors::Layout layout;
  RCP<ErrorTest> test = rcp(new ErrorTest);
  RCP<Gmres> gmres;
};

Krylov::Krylov(std::size_t size, const Comm& comm, Operator apply) {
  const std::int64_t global_size = comm.sum(static_cast<std::int64_t>(size));
  const TrilinosLock lock;  // from here on, its objects share nothing
  solver_ =
      std::make_unique<Solver>(LaneVectors::Layout{size, global_size, comm, {}}, std::move(apply));
}

Krylov::~Krylov() {
  const TrilinosLock lock;
  solver_.reset();
}

Krylov::Result Krylov::solve(double norm, double relative_error, float* x) {
  const std::size_t size = solver_->layout.size;
  const auto first = rcp(new LaneVectors(solver_->layout, 1));
  combine(size, 1 / norm, x, 0, x, first->overwrite(0));
  const auto unit = rcp(new Teuchos::SerialDenseVector<int, double>(most_iterations + 1));
  (*unit)(0) = 1;
  Belos::PseudoBlockGmresIterState<double, Vectors> state;
  state.V = {first};
  state.Z = {unit};
  Gmres& gmres = *solver_->gmres;
  solver_->test->target = relative_error;
  gmres.resetNumIters();
  gmres.initialize(state);
  try {
    gmres.iterate();
  } catch (const Belos::BelosError&) {  // the smoother overflowed
    return {gmres.getNumIters(), 1};
  }

  state = gmres.getState();
  const LaneVectors::Dense y = improved_solution(state);
  for (int i = 0; i <= state.curDim; ++i) {
    combine(size, y(i, 0) * norm, LaneVectors::of(*state.V[0]).read(i), i == 0 ? 0 : 1, x, x);
  }
  // A cycle that amplifies some mode makes B b far larger than the solution.
  const double error =
      solver_->test->error / std::min(1.0, amplification_margin * y.normFrobenius());
  if (state.curDim == 0) return {0, error};
  const double length = (*state.H[0])(0, 0);  // of B A v, before it was rotated onto v
  return {state.curDim, error,
          std::hypot(1 - (*state.cs[0])(0) * length, (*state.sn[0])(0) * length)};
}

}  // namespace paraflux
