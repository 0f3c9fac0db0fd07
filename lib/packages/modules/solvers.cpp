// The module with Amesos2, Ifpack2 and Belos.
#include <Amesos2_Details_LinearSolverFactory.hpp>
#include <BelosLinearProblem.hpp>
#include <BelosSolverFactory_Tpetra.hpp>
#include <BelosTpetraAdapter.hpp>
#include <Ifpack2_Details_LinearSolverFactory.hpp>
#include <Trilinos_Details_LinearSolver.hpp>
#include <iostream>

#include "lib/packages/modules/tpetra.h"

namespace paraflux::tpetra {
namespace {

/// Of GMRES, which allocates it whole for each solve.
constexpr int longest_basis = 40;

/// Removes the entry that names the method, under any of the names that Trilinos's drivers use.
std::string take_method(Teuchos::ParameterList& list, std::string method) {
  for (const char* key : {"Prec Type", "Preconditioner Type", "Solver Type", "Type"}) {
    if (!list.isParameter(key)) continue;
    method = list.get<std::string>(key);
    list.remove(key);
  }
  return method;
}

class OneLevelInverse final : public Inverse {
 public:
  explicit OneLevelInverse(const InverseRequest& request)
      : matrix_(make_matrix(request.matrix, request.side)),
        b_(matrix_->getRowMap(), 1),
        x_(matrix_->getRowMap(), 1) {
    const RCP<Teuchos::ParameterList> list = parse(request.xml);
    if (request.package == Package::amesos2) {
      solver_ = Amesos2::Details::LinearSolverFactory<Vectors, Operator, double>().getLinearSolver(
          take_method(*list, "KLU2"));
      list->setName("Amesos2");
    } else {
      solver_ = Ifpack2::Details::LinearSolverFactory<double, int, Global, Node>().getLinearSolver(
          take_method(*list, "RILUK"));
    }
    solver_->setMatrix(matrix_);
    solver_->setParameters(list);
    solver_->symbolic();
    solver_->numeric();
  }

  void apply(const double* b, double* x) override {
    copy_in(b, b_);
    x_.putScalar(0);
    solver_->solve(x_, b_);
    copy_out(x_, x);
  }

 private:
  RCP<Matrix> matrix_;
  Vectors b_, x_;
  RCP<Trilinos::Details::LinearSolver<Vectors, Operator, double>> solver_;
};

/// Belos asks only for plain products.
class Action final : public Operator {
 public:
  Action(const RCP<const Map>& map, const KrylovMethod::Operator& function)
      : map_(map), function_(function) {}

  RCP<const Map> getDomainMap() const override { return map_; }
  RCP<const Map> getRangeMap() const override { return map_; }
  void apply(const Vectors& x, Vectors& y, Teuchos::ETransp /*mode*/, double /*alpha*/,
             double /*beta*/) const override {
    result_.resize(x.getLocalLength());
    for (std::size_t j = 0; j < x.getNumVectors(); ++j) {
      function_(x.getData(j).get(), result_.data());  // x and y may be views of one basis
      std::copy(result_.begin(), result_.end(), y.getDataNonConst(j).get());
    }
  }

 private:
  RCP<const Map> map_;
  const KrylovMethod::Operator& function_;
  mutable std::vector<double> result_;
};

class BelosMethod final : public KrylovMethod {
 public:
  BelosMethod(const MatrixView& shape, const std::string& xml)
      : map_(row_map(shape)), given_(parse(xml)), method_(take_method(*given_, "GMRES")) {}

  Outcome solve(const Operator& matrix, const Operator& preconditioner, const double* b,
                double tolerance, int most_iterations, double* x) override {
    const auto load = rcp(new Vectors(map_, 1, false)), solution = rcp(new Vectors(map_, 1));
    copy_in(b, *load);
    const auto problem = rcp(new Belos::LinearProblem<double, Vectors, tpetra::Operator>(
        rcp(new Action(map_, matrix)), solution, load));
    problem->setRightPrec(rcp(new Action(map_, preconditioner)));
    problem->setInitResVec(load);
    problem->setProblem();
    const auto solver = Belos::SolverFactory<double, Vectors, tpetra::Operator>().create(
        method_, options(tolerance, most_iterations));
    solver->setProblem(problem);
    const bool converged = solver->solve() == Belos::Converged;
    copy_out(*solution, x);
    return {converged, solver->getNumIters()};
  }

 private:
  RCP<Teuchos::ParameterList> options(double tolerance, int most_iterations) const {
    const auto list = Teuchos::parameterList("Belos");
    list->set("Convergence Tolerance", tolerance).set("Maximum Iterations", most_iterations);
    if (method_ == "GMRES") list->set("Num Blocks", std::min(longest_basis, most_iterations));
    const RCP<std::ostream> stream = given_->isParameter("Verbosity")
                                         ? Teuchos::rcpFromRef(std::cerr)
                                         : rcp(new std::ostream(nullptr));
    list->set("Output Stream", stream);
    list->setParameters(*given_);
    return list;
  }

  RCP<const Map> map_;
  RCP<Teuchos::ParameterList> given_;
  std::string method_;
};

}  // namespace
}  // namespace paraflux::tpetra

namespace paraflux {

Inverse* paraflux_one_level_inverse(const InverseRequest& request) {
  return new tpetra::OneLevelInverse(request);
}

KrylovMethod* paraflux_belos(const MatrixView& shape, const std::string& xml) {
  return new tpetra::BelosMethod(shape, xml);
}

}  // namespace paraflux
