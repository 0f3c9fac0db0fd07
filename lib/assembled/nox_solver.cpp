#include "lib/assembled/nox_solver.h"

#include <NOX_Abstract_Group.H>
#include <NOX_Solver_Factory.H>
#include <NOX_Solver_Generic.H>
#include <NOX_StatusTest_Combo.H>
#include <NOX_StatusTest_Factory.H>
#include <NOX_StatusTest_FiniteValue.H>
#include <NOX_StatusTest_MaxIters.H>
#include <NOX_StatusTest_NormWRMS.H>
#include <NOX_Utils.H>

#include <Teuchos_ParameterList.hpp>
#include <Teuchos_XMLParameterListCoreHelpers.hpp>
#include <iostream>
#include <sstream>
#include <utility>

#include "lib/assembled/nox_vector.h"
#include "lib/parallel/lock.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

using Teuchos::ParameterList;
using Teuchos::RCP;
using Teuchos::rcp;
using Vector = NOX::Abstract::Vector;

/// A step that must be cut further is left to the stepper, which shortens the time step.
constexpr double shortest_step = 1.0 / 16;
/// Of a linear solve. It leaves less than the next Newton iteration of a nonlinear problem does.
constexpr double linear_tolerance = 1e-5;
/// A linear solve that ends above this gives no direction.
constexpr double useless_error = 0.5;
/// What a user's method may leave, as a fraction of the error that counts as 1.
constexpr double largest_remainder = 0.1;

/// What all copies of a group share. NOX sees the rows of F divided by the residuals that an error
/// of 1 would leave, so that no unknown's units rule the line search.
class Context {
 public:
  Context(const NoxEquations& equations, const NoxGoal& goal, AssembledSolver& linear,
          const Array<double>& x)
      : equations_(equations), linear_(linear) {
    equations.linearise(x.data());
    const StageOperator& matrix = linear.matrix();
    layout = {x.size(), matrix.owned(), matrix.layout().comm, {}};
    for (int row = 0; row < matrix.layout().owned(); ++row)
      tolerances_.push_back(1 / goal.weights[row]);
    scales_ =
        matrix.row_scales(matrix.magnitudes(Side::plain), matrix.sizes(tolerances_.data(), 1));
  }

  double tolerance_at(std::size_t entry) const {
    return tolerances_[entry / linear_.matrix().stages()];
  }
  int new_point() { return ++points_; }
  void move_jacobian(int point, const NoxVector& x) {
    if (std::exchange(linearised_, point) != point) equations_.linearise(x.read());
  }

  void residual(const NoxVector& x, NoxVector& f) {
    const double* values = x.read();
    Array<double>& result = f.overwrite();
    equations_.residual(values, result.data());
    scale(result, 1);
    complete(result);
  }

  void multiply(const Vector& x, Side side, Vector& y) {
    Array<double> from = copy_of(x), to(layout.size);
    const StageOperator& matrix = linear_.matrix();
    if (side == Side::transposed) scale(from, 1);
    const Array<double> given = from;
    if (side == Side::transposed) matrix.clear_held(from.data());
    matrix.apply(from.data(), to.data(), side);
    if (side == Side::plain) matrix.clear_held(to.data());
    matrix.add_held_products(given.data(), to.data());
    if (side == Side::plain) scale(to, 1);
    complete(to);
    static_cast<NoxVector&>(y).overwrite() = to;
  }

  void divide(const Vector& b, double tolerance, Vector& x) {
    Array<double> load = copy_of(b);
    scale(load, -1);
    Array<double>& result = static_cast<NoxVector&>(x).overwrite();
    std::fill(result.begin(), result.end(), 0.0);
    if (linear_.solve(load.data(), tolerance, result.data()).error < useless_error) return;
    std::fill(result.begin(), result.end(), 0.0);
    is_broken = true;
  }

  NoxVector::Layout layout;
  bool is_broken = false;  // NOX would print and throw, so it is not told

 private:
  Array<double> copy_of(const Vector& x) const {
    return {NoxVector::of(x).read(), NoxVector::of(x).read() + layout.size};
  }
  void scale(Array<double>& vector, int power) const {
    const std::size_t stages = linear_.matrix().stages();
    for (std::size_t i = 0; i < layout.owned; ++i) {
      vector[i] *= power > 0 ? scales_[i / stages] : 1 / scales_[i / stages];
    }
  }
  /// NOX may move x along any vector.
  void complete(Array<double>& vector) const {
    const StageOperator& matrix = linear_.matrix();
    matrix.layout().halo.update(vector.data(), matrix.stages());
    std::fill(vector.begin() + static_cast<std::ptrdiff_t>(matrix.size()), vector.end(), 0.0);
  }

  const NoxEquations& equations_;
  AssembledSolver& linear_;
  std::vector<double> tolerances_, scales_;  // [owned row]
  int points_ = 0, linearised_ = 0;          // iterates are numbered, and 0 is the first
};

class Group final : public NOX::Abstract::Group {
 public:
  using Base = NOX::Abstract::Group;

  Group(Context& context, const Array<double>& x) : context_(context), at_(context.layout) {
    at_.x.overwrite() = x;
  }
  Group(const Group& other) : Base(), context_(other.context_), at_(other.at_) {}
  Group& operator=(const Group&) = delete;

  Base& operator=(const Base& other) override {
    at_ = static_cast<const Group&>(other).at_;
    return *this;
  }
  RCP<Base> clone(NOX::CopyType /*type*/) const override { return rcp(new Group(*this)); }

  void setX(const Vector& x) override {
    at_.x = x;
    moved();
  }
  void computeX(const Base& from, const Vector& direction, double length) override {
    at_.x.update(1, from.getX(), length, direction, 0);
    moved();
  }

  ReturnType computeF() override {
    if (!std::exchange(at_.has_f, true)) context_.residual(at_.x, at_.f);
    return Ok;
  }
  ReturnType computeJacobian() override {
    at_.has_jacobian = true;  // it is assembled when it is used
    return Ok;
  }
  ReturnType computeGradient() override {
    if (!std::exchange(at_.has_gradient, true)) applyJacobianTranspose(at_.f, at_.gradient);
    return Ok;
  }
  ReturnType computeNewton(ParameterList& options) override {
    if (std::exchange(at_.has_newton, true)) return Ok;
    applyJacobianInverse(options, at_.f, at_.newton);
    at_.newton.scale(-1.0);
    return Ok;
  }

  ReturnType applyJacobian(const Vector& x, Vector& y) const override {
    linearised().multiply(x, Side::plain, y);
    return Ok;
  }
  ReturnType applyJacobianTranspose(const Vector& x, Vector& y) const override {
    linearised().multiply(x, Side::transposed, y);
    return Ok;
  }
  ReturnType applyJacobianInverse(ParameterList& options, const Vector& b,
                                  Vector& x) const override {
    linearised().divide(b, options.get("Tolerance", linear_tolerance), x);
    return Ok;
  }

  bool isF() const override { return at_.has_f; }
  bool isJacobian() const override { return at_.has_jacobian; }
  bool isGradient() const override { return at_.has_gradient; }
  bool isNewton() const override { return at_.has_newton; }
  const Vector& getX() const override { return at_.x; }
  const Vector& getF() const override { return at_.f; }
  double getNormF() const override { return at_.f.norm(Vector::TwoNorm); }
  const Vector& getGradient() const override { return at_.gradient; }
  const Vector& getNewton() const override { return at_.newton; }
  RCP<const Vector> getXPtr() const override { return Teuchos::rcpFromRef(at_.x); }
  RCP<const Vector> getFPtr() const override { return Teuchos::rcpFromRef(at_.f); }
  RCP<const Vector> getGradientPtr() const override { return Teuchos::rcpFromRef(at_.gradient); }
  RCP<const Vector> getNewtonPtr() const override { return Teuchos::rcpFromRef(at_.newton); }

 private:
  struct Point {
    explicit Point(NoxVector::Layout& layout) : x(layout), f(x), gradient(x), newton(x) {}

    NoxVector x, f, gradient, newton;
    int number = 0;
    bool has_f = false, has_jacobian = false, has_gradient = false, has_newton = false;
  };

  void moved() {
    at_.number = context_.new_point();
    at_.has_f = at_.has_jacobian = at_.has_gradient = at_.has_newton = false;
  }
  Context& linearised() const {
    context_.move_jacobian(at_.number, at_.x);
    return context_;
  }

  Context& context_;
  Point at_;
};

RCP<ParameterList> make_options(const std::string& xml, const RCP<std::ostream>& complaints) {
  const auto options = Teuchos::parameterList("NOX");
  options->sublist("Direction")
      .sublist("Newton")
      .sublist("Linear Solver")
      .set("Tolerance", linear_tolerance);
  ParameterList& search = options->sublist("Line Search").set("Method", "Backtrack");
  search.sublist("Backtrack").set("Minimum Step", shortest_step);
  if (!xml.empty()) options->setParameters(*Teuchos::getParametersFromXmlString(xml));
  const bool prints = options->isSublist("Printing");
  ParameterList& printing = options->sublist("Printing");
  if (!prints) printing.set("Output Information", 0);
  printing.set("Output Stream", prints ? RCP<std::ostream>(&std::cerr, false) : complaints);
  printing.set("Error Stream", complaints);
  return options;
}

RCP<NOX::StatusTest::Generic> make_tests(Context& context, const NoxGoal& goal,
                                         ParameterList& options) {
  namespace tests = NOX::StatusTest;
  const auto any = rcp(new tests::Combo(tests::Combo::OR));
  any->addStatusTest(rcp(new tests::FiniteValue));
  int most_iterations = goal.most_iterations;
  if (options.isSublist("Status Tests")) {
    any->addStatusTest(tests::buildStatusTests(options.sublist("Status Tests"),
                                               NOX::Utils(options.sublist("Printing"))));
    options.remove("Status Tests");
    most_iterations = 1000;  // in case that the user's tests never end
  } else {
    const auto tolerances = rcp(new NoxVector(context.layout));
    Array<double>& values = tolerances->overwrite();
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = i < context.layout.owned ? context.tolerance_at(i) : 1;
    }
    any->addStatusTest(rcp(new tests::NormWRMS(0, tolerances, 1, goal.tolerance, shortest_step)));
  }
  any->addStatusTest(rcp(new tests::MaxIters(most_iterations)));
  return any;
}

/// Other directions than Newton's can take short steps far from the root.
bool is_near_root(const NOX::Abstract::Group& solution, const Context& context) {
  const RCP<NOX::Abstract::Group> group = solution.clone();
  ParameterList defaults;
  group->computeF();
  group->computeNewton(defaults);
  const double* correction = NoxVector::of(group->getNewton()).read();
  double sum = 0;
  for (std::size_t i = 0; i < context.layout.owned; ++i) {
    sum += std::pow(correction[i] / context.tolerance_at(i), 2);
  }
  return context.layout.comm.sum(sum) <=
         largest_remainder * largest_remainder * double(group->getX().length());
}

}  // namespace

NoxOutcome solve_with_nox(const NoxEquations& equations, const NoxGoal& goal,
                          AssembledSolver& linear, Array<double>& x, const std::string& xml) {
  const TrilinosLock lock;
  Context context(equations, goal, linear, x);
  if (linear.matrix().layout().halo.global_size() == 0) return {true, 0};
  const auto complaints = rcp(new std::ostringstream);
  try {
    const RCP<ParameterList> options = make_options(xml, complaints);
    const auto tests = make_tests(context, goal, *options);
    const auto solver = NOX::Solver::buildSolver(rcp(new Group(context, x)), tests, options);
    auto status = NOX::StatusTest::Unconverged;
    while (status == NOX::StatusTest::Unconverged && !context.is_broken) status = solver->step();
    std::copy_n(NoxVector::of(solver->getSolutionGroup().getX()).read(), x.size(), x.begin());
    const bool converged = status == NOX::StatusTest::Converged &&
                           (xml.empty() || is_near_root(solver->getSolutionGroup(), context));
    return {converged && !context.is_broken, solver->getNumIterations()};
  } catch (const Error&) {
    throw;
  } catch (const char* message) {  // NOX has written the reason to its stream
    throw std::invalid_argument(complaints->str() + message);
  } catch (const std::runtime_error& error) {
    throw std::invalid_argument(complaints->str() + error.what());
  }
}

NoxOutcome solve_with_nox(const NoxEquations& equations, const NoxGoal& goal,
                          AssembledSolver& linear, Array<double>& x) {
  try {
    return solve_with_nox(equations, goal, linear, x, linear.parameters().nox);
  } catch (const std::logic_error&) {  // the list has passed its check, so the method broke down
    return {};
  }
}

}  // namespace paraflux
