#include "lib/sensitivity/recorder.h"

#include "lib/sensitivity/array_parameter.h"
#include "lib/sensitivity/table_values.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// A state has its start and, usually, three stages.
constexpr double bytes_per_row = 4 * sizeof(double);
/// The lengths of the steps that stand for the steady equations, in lengths of the run.
constexpr std::array<double, 3> steady_steps = {1e2, 1e4, 1e6};

}  // namespace

Recorder::Recorder(const AdjointProblem& problem, double history_bytes) : problem_(problem) {
  for (const std::string& name : problem.settings.sensitivities) {
    if (!ArrayParameter::is_one(problem.settings, name)) continue;
    check_array(problem, name);
    if (needs_tangents(problem.settings, problem.model, name)) continue;
    const double rows = problem.rows.comm().max(problem.rows.size());
    capacity_ = 1 + static_cast<std::size_t>(history_bytes / (bytes_per_row * rows));
  }
}

void Recorder::start(const std::vector<double>& solution) {
  interrupt("");
  if (capacity_ > 0) start_ = {problem_.rows.from_nodal(solution.data()), true};
}

void Recorder::add(const Step& step, const double* stages) {
  if (capacity_ > 0 && interruption_.empty())
    history_.add(step, problem_.rows.size(), stages, problem_.model.parameters);
}

void Recorder::settle(double t, const std::vector<double>& solution) {
  if (capacity_ == 0) return;
  const std::vector<double> u = problem_.rows.from_nodal(solution.data());
  const Tableau euler = radau_iia(1);
  const double elapsed = t - problem_.settings.time.start;
  for (const double factor : steady_steps)
    add({&euler, t, factor * (elapsed > 0 ? elapsed : 1), t, {t}, u.data()}, u.data());
}

void Recorder::interrupt(std::string reason) {
  interruption_ = std::move(reason);
  history_ = StepHistory(capacity_);
  observations_.clear();
}

void Recorder::detach(std::string reason, const std::vector<double>& solution) {
  if (history_.size() > 0) return interrupt(std::move(reason));
  if (capacity_ > 0) start_ = {problem_.rows.from_nodal(solution.data()), false};
}

Observation Recorder::at_present(int report, double weight) const {
  if (report < 0 || report >= static_cast<int>(problem_.settings.reports.size())) {
    fail(Status::bad_argument,
         "only the reports of [report] have derivatives by a field or a table");
  }
  return {history_.size(), report, weight};
}

void Recorder::observe(int report, double weight) {
  observations_.push_back(at_present(report, weight));
}

std::vector<double> Recorder::gradient(int parameter, int report) {
  return sweep(parameter, {at_present(report, 1)});
}

std::vector<double> Recorder::sweep(int parameter, const std::vector<Observation>& observations) {
  const std::string& name = problem_.settings.sensitivities[parameter];
  if (!ArrayParameter::is_one(problem_.settings, name))
    fail(Status::bad_argument, "\"{}\" is neither a field nor a table", name);
  if (!interruption_.empty()) {
    refuse("sensitivity.parameters: the derivatives by \"{}\" need the whole run, but {}", name,
           interruption_);
  }
  return adjoint_gradient(problem_, name, history_, observations, start_);
}

}  // namespace paraflux
