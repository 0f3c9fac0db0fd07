// The C functions on sensitivities and fits.
#include "lib/api/handles.h"
#include "lib/fit/fit.h"
#include "lib/simulation/inquiry.h"

using namespace paraflux;

namespace {

int report_index(Simulation& simulation, const char* report) {
  return index_of(simulation.report_names(), text_argument(report, "report"), "report");
}

int sensitivity_index(const Simulation& simulation, const char* name) {
  return index_of(simulation.state().settings().sensitivities, text_argument(name, "parameter"),
                  "entry of sensitivity.parameters");
}

int number_index(Simulation& simulation, const char* name) {
  const int index = sensitivity_index(simulation, name);
  if (simulation.is_array(index)) {
    fail(Status::bad_argument, "{} has many values; ask for the gradient by it", name);
  }
  return index;
}

int64_t size_of_sensitivity(Simulation& simulation, int index) {
  if (!simulation.is_array(index)) return 1;
  const Settings& settings = simulation.state().settings();
  const std::string& name = settings.sensitivities[index];
  if (settings.tables.count(name) > 0) return settings.tables.at(name).y.size();
  const ReplacedFields& replaced = simulation.state().inputs().fields;
  return (replaced.count(name) > 0 ? *replaced.at(name) : settings.fields.at(name)).values.size();
}

template <typename Function>
int read_fit(const char* function, const paraflux_solver* solver, const Function& work) {
  return query(function, solver, [&](Simulation&) {
    if (!solver->fit) fail(Status::bad_argument, "no fit has been completed");
    work(*solver->fit);
  });
}

std::vector<double> column(const FitResult& result, const std::string& name) {
  std::vector<double> correlation;
  for (const std::vector<double>& row : result.correlation) {
    correlation.insert(correlation.end(), row.begin(), row.end());
  }
  const std::array<std::vector<double>, 5> columns = {{result.values,
                                                       result.errors,
                                                       correlation,
                                                       {result.rms},
                                                       {static_cast<double>(result.runs)}}};
  return columns[index_of({"value", "stderr", "correlation", "rms", "runs"}, name, "result")];
}

}  // namespace

int paraflux_solver_sensitivity(paraflux_solver* solver, const char* report, const char* parameter,
                                double* value) {
  return query(__func__, solver, [&](Simulation& s) {
    const int index = report_index(s, report);
    required(value, "value") = s.sensitivity(index, number_index(s, parameter));
  });
}

int paraflux_solver_get_sensitivity(paraflux_solver* solver, const char* parameter, double* values,
                                    int64_t capacity) {
  return query(__func__, solver, [&](Simulation& s) {
    give_nodal(s.context().space, s.solution_sensitivity(number_index(s, parameter)),
               s.context().unknowns(), values, capacity, "values");
  });
}

int paraflux_solver_gradient(paraflux_solver* solver, const char* report, const char* parameter,
                             double* values, int64_t capacity, int64_t* length) {
  return query(__func__, solver, [&](Simulation& s) {
    const int by = sensitivity_index(s, parameter);
    if (asks_for_length(values, capacity, length)) {
      *length = size_of_sensitivity(s, by);
    } else if (optional_text(report).empty()) {
      give_array(s.gradient_of_observed(by), values, capacity, length);
    } else {
      const int index = report_index(s, report);
      give_array(s.is_array(by) ? s.gradient(index, by) : std::vector{s.sensitivity(index, by)},
                 values, capacity, length);
    }
  });
}

int paraflux_solver_observe(paraflux_solver* solver, const char* report, double weight) {
  return query(__func__, solver, [&](Simulation& s) {
    const int index = report_index(s, report);
    check_finite(&weight, 1);
    s.observe(index, weight);
  });
}

int paraflux_solver_fit(paraflux_solver* solver) {
  return change(__func__, solver, [&](Simulation& s) {
    solver->fit.reset();
    FitHooks hooks;
    hooks.progress = [solver](const std::string& line) {
      solver->log.write(Log::Level::info, line);
      solver->pass_log_on();
    };
    hooks.cancelled = [solver] { return solver->cancelled.exchange(false); };
    s.state().tell_warnings();
    solver->fit = std::make_shared<FitResult>(fit(s.current_settings(), s.state().comm(), hooks));
    for (const std::string& warning : solver->fit->warnings) s.state().warn(warning);
  });
}

int paraflux_solver_fit_values(const paraflux_solver* solver, const char* name, double* values,
                               int64_t capacity, int64_t* length) {
  return read_fit(__func__, solver, [&](const FitResult& result) {
    give_array(column(result, text_argument(name, "name")), values, capacity, length);
  });
}

int paraflux_solver_fit_text(const paraflux_solver* solver, char* buffer, int64_t capacity,
                             int64_t* length) {
  return read_fit(__func__, solver, [&](const FitResult& result) {
    give_text(describe(result), buffer, capacity, length);
  });
}
