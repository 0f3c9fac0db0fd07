#include "lib/solve/krylov.h"

#include <BelosICGSOrthoManager.hpp>
#include <BelosLinearProblem.hpp>
#include <BelosOperator.hpp>
#include <BelosPseudoBlockGmresIter.hpp>
#include <algorithm>

#include "lib/solve/lane_vectors.h"

namespace paraflux {
namespace {

using Teuchos::RCP;
using Teuchos::rcp;
using Vectors = Belos::MultiVec<double>;
using Operator = Belos::Operator<double>;
using Gmres = Belos::PseudoBlockGmresIter<double, Vectors, Operator>;
using Iteration = Belos::Iteration<double, Vectors, Operator>;

/// There is no restart: Newton's next iteration is one.
constexpr int most_iterations = 30;

class PreconditionedMatrix final : public Operator {
 public:
  explicit PreconditionedMatrix(Multigrid& multigrid) : multigrid_(multigrid) {}

  void Apply(const Vectors& x, Vectors& y, Belos::ETrans /*transpose*/) const override {
    multigrid_.apply_preconditioned(LaneVectors::of(x).read(0), LaneVectors::of(y).overwrite(0));
  }

 private:
  Multigrid& multigrid_;
};

/// Stops on the error that remains once the preconditioned residual is added to the solution.
class ErrorTest final : public Belos::StatusTest<double, Vectors, Operator> {
 public:
  void begin(double wanted, double expected_contraction) {
    target = wanted;
    contraction = expected_contraction;
    residual_ = 1;
    status_ = Belos::Undefined;
  }

  Belos::StatusType checkStatus(Iteration* iteration) override {
    if (iteration->getNumIters() > 0) {
      std::vector<double> norms;
      iteration->getNativeResiduals(&norms);
      contraction = norms[0] / residual_;
      residual_ = norms[0];
    }
    status_ = error() > target ? Belos::Failed : Belos::Passed;
    return status_;
  }
  double error() const { return residual_ * std::clamp(2 * contraction, 0.05, 1.0); }

  Belos::StatusType getStatus() const override { return status_; }
  void reset() override { status_ = Belos::Undefined; }
  void print(std::ostream& stream, int /*indent*/) const override { stream << error() << '\n'; }

  double target = 0, contraction = 0;

 private:
  double residual_ = 1;
  Belos::StatusType status_ = Belos::Undefined;
};

/// The coefficients, in the Krylov basis, of GMRES's solution plus its preconditioned residual:
/// one more step of the stationary iteration, at no cost.
LaneVectors::Dense improved_solution(const Belos::PseudoBlockGmresIterState<double, Vectors>& state) {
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
    y(i + 1, 0) += (*state.cs[0])(i) * carried;
    carried *= -(*state.sn[0])(i);
  }
  y(0, 0) += carried;
  return y;
}

}  // namespace

struct Krylov::Solver {
  Solver(Multigrid& multigrid, std::size_t size, const Comm& comm)
      : layout{size, comm.sum(static_cast<std::int64_t>(size)), comm, {}} {
    const RCP<Vectors> shape = rcp(new LaneVectors(layout, 1));
    const auto problem = rcp(new Belos::LinearProblem<double, Vectors, Operator>(
        rcp(new PreconditionedMatrix(multigrid)), shape, shape));
    problem->setInitResVec(shape);
    problem->setProblem();
    problem->setLSIndex({0});
    // One pass of Gram-Schmidt is enough for tolerances this loose.
    const auto orthogonaliser =
        rcp(new Belos::ICGSOrthoManager<double, Vectors, Operator>("paraflux", Teuchos::null, 1));
    Teuchos::ParameterList options;
    options.set("Num Blocks", most_iterations);
    gmres = rcp(new Gmres(problem, rcp(new Belos::OutputManager<double>(Belos::Errors)), test,
                          orthogonaliser, options));
  }

  LaneVectors::Layout layout;
  RCP<ErrorTest> test = rcp(new ErrorTest);
  RCP<Gmres> gmres;
};

Krylov::Krylov(Multigrid& multigrid, const Comm& comm) : multigrid_(multigrid), comm_(comm) {}

Krylov::~Krylov() = default;

Krylov::Result Krylov::solve(const float* b, double relative, double absolute, float* x) {
  multigrid_.solve(b, x);
  if (multigrid_.is_exact()) return {1, 0, true};

  const StageMatrix& matrix = multigrid_.matrix();
  const std::size_t size = static_cast<std::size_t>(matrix.pattern->owned) * matrix.lanes;
  if (!belos_ || lanes_ != matrix.lanes) belos_ = std::make_unique<Solver>(multigrid_, size, comm_);
  lanes_ = matrix.lanes;
  const LevelKernels& kernels = belos_->layout.kernels;
  const double norm = std::sqrt(comm_.sum(kernels.dot(size, x, x)));
  if (!std::isnormal(norm)) return {1, 0, norm == 0};

  ErrorTest& test = *belos_->test;
  test.begin(std::max(relative, absolute / norm), contraction_);
  if (test.error() <= test.target) return {1, test.error(), true};

  const auto first = rcp(new LaneVectors(belos_->layout, 1));
  kernels.combine(size, static_cast<float>(1 / norm), x, 0, x, first->overwrite(0));
  const auto unit = rcp(new Teuchos::SerialDenseVector<int, double>(most_iterations + 1));
  (*unit)(0) = 1;
  Belos::PseudoBlockGmresIterState<double, Vectors> state;
  state.V = {first};
  state.Z = {unit};
  Gmres& gmres = *belos_->gmres;
  gmres.resetNumIters();
  gmres.initialize(state);
  try {
    gmres.iterate();
  } catch (const Belos::BelosError&) {  // the smoother overflowed
    return {gmres.getNumIters() + 1, 1, false};
  }

  state = gmres.getState();
  const LaneVectors::Dense y = improved_solution(state);
  for (int i = 0; i <= state.curDim; ++i) {
    kernels.combine(size, static_cast<float>(y(i, 0) * norm), LaneVectors::of(*state.V[0]).read(i),
                    i == 0 ? 0.0F : 1.0F, x, x);
  }
  contraction_ = test.contraction < 1 ? test.contraction : 1;
  return {state.curDim + 1, test.error(), test.error() <= test.target};
}

}  // namespace paraflux
