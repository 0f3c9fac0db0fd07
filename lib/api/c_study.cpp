// The C functions on convergence studies.
#include <algorithm>

#include "lib/api/handles.h"
#include "lib/simulation/inquiry.h"

using namespace paraflux;

namespace {

template <typename Function>
int read_study(const char* function, const paraflux_solver* solver, const Function& work) {
  return query(function, solver, [&](Simulation&) {
    if (!solver->study) fail(Status::bad_argument, "no study has been completed");
    work(*solver->study);
  });
}

StudyHooks study_hooks(paraflux_solver& solver, RunState& state) {
  return {[&solver](const std::string& line) { solver.log.write(Log::Level::info, line); },
          [&state](const std::string& line) { state.warn(line); },
          [&solver](double t, double step) { solver.report_progress(t, step); },
          [&solver, comm = state.comm()] {
            if (comm.any(solver.cancelled.exchange(false))) {
              fail(Status::cancelled, "the study was cancelled");
            }
          }};
}

std::vector<double> column(const Study& study, const std::string& name) {
  std::vector<std::string> names(norm_names.begin(), norm_names.end());
  names.insert(names.end(), {"step", "steps", "h", "dofs"});
  const int index = index_of(names, name, "column");
  std::vector<double> values;
  for (const StudyLevel& level : study.levels) {
    const std::array<double, 4> sizes = {level.step, static_cast<double>(level.steps), level.h,
                                         static_cast<double>(level.dofs)};
    values.push_back(index < norm_count ? level.errors[index] : sizes[index - norm_count]);
  }
  return values;
}

}  // namespace

int paraflux_solver_verify(paraflux_solver* solver, const char* study) {
  return change(__func__, solver, [&](Simulation& s) {
    const auto kind = static_cast<Study::Kind>(
        index_of({"time", "space"}, text_argument(study, "study"), "study"));
    solver->study.reset();
    solver->study = std::make_unique<Study>(s.study(kind, study_hooks(*solver, s.state())));
  });
}

int paraflux_solver_study_values(const paraflux_solver* solver, const char* name, double* values,
                                 int64_t capacity, int64_t* length) {
  return read_study(__func__, solver, [&](const Study& study) {
    give_array(column(study, text_argument(name, "name")), values, capacity, length);
  });
}

int paraflux_solver_study_order(const paraflux_solver* solver, const char* norm, double* observed,
                                double* predicted, int* missed) {
  return read_study(__func__, solver, [&](const Study& study) {
    const auto which = static_cast<Norm>(
        index_of({norm_names.begin(), norm_names.end()}, text_argument(norm, "norm"), "norm"));
    required(observed, "observed") = study.order(which);
    required(predicted, "predicted") = study.predicted[which];
    required(missed, "missed") = study.missed(which) ? 1 : 0;
  });
}

int paraflux_solver_study_text(const paraflux_solver* solver, char* buffer, int64_t capacity,
                               int64_t* length) {
  return read_study(__func__, solver, [&](const Study& study) {
    give_text(describe(study), buffer, capacity, length);
  });
}
