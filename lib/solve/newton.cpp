#include "lib/solve/newton.h"

#include <NOX_Abstract_Group.H>
#include <NOX_LineSearch_Generic.H>
#include <NOX_LineSearch_UserDefinedFactory.H>
#include <NOX_Solver_LineSearchBased.H>
#include <NOX_StatusTest_Generic.H>

#include <Teuchos_ParameterList.hpp>
#include <Teuchos_oblackholestream.hpp>

#include "lib/assembled/nox_vector.h"
#include "lib/parallel/lock.h"

namespace paraflux {
namespace {

using Teuchos::RCP;
using Teuchos::rcp;
using Verdict = NewtonPolicy::Verdict;
using Vector = NOX::Abstract::Vector;

struct Context {
  NonlinearProblem& problem;
  NoxVector::Layout layout;
  NewtonPolicy& policy;
};

/// NOX prints and throws when a group fails, so failures go to the policy's verdict instead. Once
/// there is a verdict, nothing more is computed.
class Group final : public NOX::Abstract::Group {
 public:
  using Base = NOX::Abstract::Group;

  explicit Group(Context& context)
      : context_(context), x_(context.layout), f_(context.layout), newton_(context.layout) {}
  Group(const Group& other) : Base(), context_(other.context_), x_(other.x_), f_(x_), newton_(x_) {}
  Group& operator=(const Group&) = delete;

  NoxVector& x() { return x_; }

  /// NOX's copy of the previous iterate needs only x.
  Base& operator=(const Base& other) override {
    setX(other.getX());
    f_ = newton_ = x_;
    return *this;
  }
  RCP<Base> clone(NOX::CopyType /*type*/) const override { return rcp(new Group(*this)); }

  void setX(const Vector& x) override {
    x_ = x;
    has_f_ = false;
  }
  void computeX(const Base& from, const Vector& direction, double length) override {
    x_.update(1, from.getX(), length, direction, 0);
    has_f_ = false;
  }

  NewtonResidual evaluate(const double* direction) {
    has_f_ = true;
    return context_.problem.residual(x_.read(), direction, f_.overwrite().data());
  }
  ReturnType computeF() override {
    if (is_open() && !has_f_) context_.policy.started(evaluate(nullptr));
    return Ok;
  }
  ReturnType computeJacobian() override {
    const auto wanted = context_.policy.wanted_jacobian();
    if (is_open() && wanted) context_.problem.linearise(x_.read(), *wanted);
    return Ok;
  }
  ReturnType computeNewton(Teuchos::ParameterList& /*options*/) override {
    NewtonPolicy& policy = context_.policy;
    policy.corrected(context_.problem.correct(x_.read(), f_.read(), policy.relative_accuracy(),
                                              policy.absolute_accuracy(),
                                              newton_.overwrite().data()));
    return Ok;
  }

  bool isF() const override { return has_f_; }
  const Vector& getX() const override { return x_; }
  const Vector& getF() const override { return f_; }
  double getNormF() const override { return has_f_ ? f_.norm(Vector::TwoNorm) : 0; }
  const Vector& getNewton() const override { return newton_; }
  const Vector& getGradient() const override { throw std::logic_error("no gradient is computed"); }
  RCP<const Vector> getXPtr() const override { return Teuchos::rcpFromRef(x_); }
  RCP<const Vector> getFPtr() const override { return Teuchos::rcpFromRef(f_); }
  RCP<const Vector> getNewtonPtr() const override { return Teuchos::rcpFromRef(newton_); }
  RCP<const Vector> getGradientPtr() const override { return Teuchos::null; }

 private:
  bool is_open() const { return context_.policy.verdict() == Verdict::go_on; }

  Context& context_;
  NoxVector x_, f_, newton_;
  bool has_f_ = false;
};

/// A full step costs nothing extra: its residual is the next iteration's.
class LineSearch final : public NOX::LineSearch::Generic,
                         public NOX::LineSearch::UserDefinedFactory {
 public:
  explicit LineSearch(NewtonPolicy& policy) : policy_(policy) {}

  RCP<NOX::LineSearch::Generic> buildLineSearch(
      const RCP<NOX::GlobalData>& /*data*/, Teuchos::ParameterList& /*options*/) const override {
    return rcp(new LineSearch(policy_));
  }

  bool compute(NOX::Abstract::Group& group, double& length, const Vector& direction,
               const NOX::Solver::Generic& solver) override {
    std::optional<double> next = policy_.first_length();
    for (int trials = 1; next && policy_.verdict() != Verdict::failed; ++trials) {
      length = *next;
      group.computeX(solver.getPreviousSolutionGroup(), direction, length);
      if (policy_.verdict() == Verdict::converged) break;
      const auto residual = static_cast<Group&>(group).evaluate(NoxVector::of(direction).read());
      next = policy_.shorter_step(length, residual, trials);
    }
    return true;
  }

 private:
  NewtonPolicy& policy_;
};

class StatusTest final : public NOX::StatusTest::Generic {
 public:
  explicit StatusTest(const NewtonPolicy& policy) : policy_(policy) {}

  NOX::StatusTest::StatusType checkStatus(const NOX::Solver::Generic& /*solver*/,
                                          NOX::StatusTest::CheckType /*type*/) override {
    return getStatus();
  }
  NOX::StatusTest::StatusType getStatus() const override {
    if (policy_.verdict() == Verdict::go_on) return NOX::StatusTest::Unconverged;
    return policy_.verdict() == Verdict::converged ? NOX::StatusTest::Converged
                                                   : NOX::StatusTest::Failed;
  }
  std::ostream& print(std::ostream& stream, int /*indent*/) const override {
    return stream << getStatus() << '\n';
  }

 private:
  const NewtonPolicy& policy_;
};

RCP<Teuchos::ParameterList> nox_options(NewtonPolicy& policy) {
  const auto options = Teuchos::parameterList();
  const RCP<std::ostream> silence = rcp(new Teuchos::oblackholestream);
  options->sublist("Printing")
      .set("Output Information", 0)
      .set("Output Stream", silence)
      .set("Error Stream", silence);
  options->sublist("Direction").set("Method", "Newton");
  const RCP<NOX::LineSearch::UserDefinedFactory> factory = rcp(new LineSearch(policy));
  options->sublist("Line Search")
      .set("Method", "User Defined")
      .set("User Defined Line Search Factory", factory);
  return options;
}

}  // namespace

struct Newton::Nox {
  Nox(NonlinearProblem& problem, NewtonPolicy& policy, const Comm& comm)
      : context{problem, {0, 0, comm, {}}, policy},
        solver(group, rcp(new StatusTest(policy)), nox_options(policy)) {}

  Context context;
  RCP<Group> group = rcp(new Group(context));
  NOX::Solver::LineSearchBased solver;
};

/// A solve touches only this solver's own objects, so it needs no lock.
Newton::Newton(NonlinearProblem& problem, NewtonPolicy& policy, const Comm& comm) {
  const TrilinosLock lock;
  nox_ = std::make_unique<Nox>(problem, policy, comm);
}

Newton::~Newton() {
  const TrilinosLock lock;
  nox_.reset();
}

Convergence Newton::solve(const NewtonGoal& goal, std::size_t owned, Array<double>& x) {
  Context& context = nox_->context;
  context.layout.size = x.size();
  context.layout.owned = owned;
  context.policy.begin(goal);
  NoxVector& iterate = nox_->group->x();
  iterate.swap(x);
  nox_->solver.reset(iterate);
  while (nox_->solver.step() == NOX::StatusTest::Unconverged) {
  }
  iterate.swap(x);
  return context.policy.outcome();
}

}  // namespace paraflux
