// The C functions on solvers.
#include <algorithm>
#include <cmath>

#include "lib/analysis/gather.h"
#include "lib/api/describe.h"
#include "lib/api/handles.h"
#include "lib/api/inquiry.h"

using namespace paraflux;

namespace {

/// A handle is const where the state stays as it is; the count of calls under way still changes.
template <typename Function>
int query(const char* function, const paraflux_solver* solver, const Function& work) {
  return status_of(function, [&] {
    required(const_cast<paraflux_solver*>(solver), "solver").call(false, std::cref(work));
  });
}

template <typename Function>
int change(const char* function, paraflux_solver* solver, const Function& work) {
  return status_of(function, [&] { required(solver, "solver").call(true, std::cref(work)); });
}

int parameter_index(const Simulation& simulation, const char* name) {
  return index_of(simulation.context().model.parameter_names, text_argument(name, "name"),
                  "parameter");
}

void give_nodal(const Space& space, const std::vector<double>& nodal, int width, double* buffer,
                int64_t capacity, const char* name) {
  check_buffer(buffer, capacity, space.global_size() * width, name);
  const std::vector<double> whole = space.gather(nodal.data(), width, true);
  std::copy(whole.begin(), whole.end(), buffer);
}

}  // namespace

int paraflux_solver_create(const paraflux_problem* problem, paraflux_solver** out) {
  return status_of(__func__, [&] {
    required(out, "out") = nullptr;
    const Turn turn;
    *out = new paraflux_solver(required(problem, "problem"));
  });
}

void paraflux_solver_destroy(paraflux_solver* solver) {
  const Environment environment(Environment::Subnormals::keep);
  if (solver != nullptr) solver->retire();
}

int paraflux_solver_set_log(paraflux_solver* solver, int level, paraflux_log_callback callback,
                            void* context) {
  return query(__func__, solver, [&](Simulation&) {
    if (callback != nullptr && (level < PARAFLUX_LOG_WARNING || level > PARAFLUX_LOG_DEBUG)) {
      fail(Status::bad_argument, "{} is not a level of the log", level);
    }
    solver->log.set_level(callback != nullptr ? static_cast<Log::Level>(level)
                                              : Log::Level::silent);
    solver->log_callback = callback;
    solver->log_context = context;
  });
}

int paraflux_solver_set_progress(paraflux_solver* solver, paraflux_progress_callback callback,
                                 void* context) {
  return query(__func__, solver, [&](Simulation&) {
    solver->progress_callback = callback;
    solver->progress_context = context;
  });
}

int paraflux_solver_run(paraflux_solver* solver) {
  return change(__func__, solver, [](Simulation& s) { s.run(); });
}

int paraflux_solver_step(paraflux_solver* solver) {
  return change(__func__, solver, [](Simulation& s) { s.step(); });
}

int paraflux_solver_advance(paraflux_solver* solver, double t) {
  return change(__func__, solver, [&](Simulation& s) { s.advance(t); });
}

int paraflux_solver_write_output(paraflux_solver* solver) {
  return change(__func__, solver, [](Simulation& s) { s.write_output(); });
}

int paraflux_solver_cancel(paraflux_solver* solver) {
  if (solver == nullptr) {
    return record_error(Status::bad_argument, "paraflux_solver_cancel: solver is null");
  }
  solver->cancelled = true;
  return PARAFLUX_OK;
}

int paraflux_solver_restart(paraflux_solver* solver) {
  return change(__func__, solver, [&](Simulation& s) {
    solver->cancelled = false;
    s.restart();
  });
}

int paraflux_solver_time(const paraflux_solver* solver, double* t) {
  return query(__func__, solver, [&](Simulation& s) { required(t, "t") = s.time(); });
}

int paraflux_solver_time_span(const paraflux_solver* solver, double* start, double* end) {
  return query(__func__, solver, [&](Simulation& s) {
    required(start, "start") = s.context().settings.time.start;
    required(end, "end") = s.context().settings.time.end;
  });
}

int paraflux_solver_finished(const paraflux_solver* solver, int* reason) {
  static_assert(static_cast<int>(Outcome::reached_end) == PARAFLUX_REACHED_END &&
                static_cast<int>(Outcome::stopped) == PARAFLUX_STOPPED &&
                static_cast<int>(Outcome::steady) == PARAFLUX_STEADY);
  return query(__func__, solver,
               [&](Simulation& s) { required(reason, "reason") = static_cast<int>(s.outcome()); });
}

int paraflux_solver_count(const paraflux_solver* solver, const char* what, int64_t* count) {
  return query(__func__, solver, [&](Simulation& s) {
    required(count, "count") = count_of(s, text_argument(what, "what"));
  });
}

int paraflux_solver_name(const paraflux_solver* solver, const char* list, int64_t index,
                         char* buffer, int64_t capacity, int64_t* length) {
  return query(__func__, solver, [&](Simulation& s) {
    const std::vector<std::string> names = names_in(s, text_argument(list, "list"));
    check_index(index, names.size());
    give_text(names[index], buffer, capacity, length);
  });
}

int paraflux_solver_describe(paraflux_solver* solver, char* buffer, int64_t capacity,
                             int64_t* length) {
  return query(__func__, solver,
               [&](Simulation& s) { give_text(describe(s), buffer, capacity, length); });
}

int paraflux_solver_get_nodes(paraflux_solver* solver, double* coordinates, int64_t capacity) {
  return query(__func__, solver, [&](Simulation& s) {
    const Space& space = s.context().space;
    give_nodal(space, space.coordinates(), space.mesh().dimension, coordinates, capacity,
               "coordinates");
  });
}

int paraflux_solver_get_cells(paraflux_solver* solver, int64_t* cells, int64_t capacity) {
  return query(__func__, solver, [&](Simulation& s) {
    const Space& space = s.context().space;
    check_buffer(cells, capacity, space.mesh().global_cells * space.element().size(), "cells");
    const Grid grid = gather_grid(s.context(), true);
    std::copy(grid.cells.begin(), grid.cells.end(), cells);
  });
}

int paraflux_solver_get_solution(paraflux_solver* solver, double* values, int64_t capacity) {
  return query(__func__, solver, [&](Simulation& s) {
    give_nodal(s.context().space, s.integrator().solution(), 1, values, capacity, "values");
  });
}

int paraflux_solver_set_solution(paraflux_solver* solver, const double* values, int64_t length) {
  return change(__func__, solver, [&](Simulation& s) {
    check_array(values, length, "values");
    const int64_t nodes = s.context().space.global_size();
    if (length != nodes)
      fail(Status::bad_argument, "{} values were given for {} nodes", length, nodes);
    for (int64_t i = 0; i < length; ++i) {
      if (!std::isfinite(values[i]))
        fail(Status::bad_argument, "the value at index {} is {}", i, values[i]);
    }
    s.set_solution(values);
  });
}

int paraflux_solver_get_parameter(const paraflux_solver* solver, const char* name, double* value) {
  return query(__func__, solver, [&](Simulation& s) {
    required(value, "value") = s.context().model.parameters[parameter_index(s, name)];
  });
}

int paraflux_solver_set_parameter(paraflux_solver* solver, const char* name, double value) {
  return change(__func__, solver, [&](Simulation& s) {
    const int index = parameter_index(s, name);
    if (!std::isfinite(value))
      fail(Status::bad_argument, "the parameter {} cannot be {}", name, value);
    s.set_parameter(index, value);
  });
}

int paraflux_solver_set_field(paraflux_solver* solver, const char* name, int layout,
                              const double* values, int64_t length) {
  return change(__func__, solver, [&](Simulation& s) {
    const int index = index_of(s.context().model.field_names, text_argument(name, "name"), "field");
    s.set_field(index, field_argument(layout, values, length));
  });
}

int paraflux_solver_report(paraflux_solver* solver, const char* name, double* value) {
  return query(__func__, solver, [&](Simulation& s) {
    const int index = index_of(s.reports().names(), text_argument(name, "name"), "report");
    required(value, "value") = s.reports().value(index, s.time(), s.integrator().solution());
  });
}

int paraflux_solver_evaluate(paraflux_solver* solver, const char* expression, const double* points,
                             int64_t points_length, double* values, int64_t capacity) {
  return query(__func__, solver, [&](Simulation& s) {
    const Formula formula{"expression", text_argument(expression, "expression")};
    const int dimension = s.context().mesh().dimension;
    check_array(points, points_length, "points");
    if (points_length % dimension != 0) {
      fail(Status::bad_argument, "{} coordinates do not make points in {} dimensions",
           points_length, dimension);
    }
    const int64_t count = points_length / dimension;
    check_buffer(values, capacity, count, "values");
    evaluate_at(s.context(), s.locator(), formula, s.time(), s.integrator().solution(), points,
                count, values);
  });
}

int paraflux_solver_integrate(paraflux_solver* solver, const char* expression, const char* over,
                              double* value) {
  return query(__func__, solver, [&](Simulation& s) {
    ReportSettings report;
    report.kind = ReportSettings::Kind::integral;
    report.formula = {"expression", text_argument(expression, "expression")};
    if (over != nullptr && *over != 0) report.over = over;
    Quantity integral(s.context(), "over", report, s.locator());
    required(value, "value") = integral.value(s.time(), s.integrator().solution());
  });
}

int paraflux_solver_statistic(paraflux_solver* solver, const char* name, double* value) {
  return query(__func__, solver, [&](Simulation& s) {
    required(value, "value") = statistic(s, text_argument(name, "name"));
  });
}

int paraflux_solver_flow(const paraflux_solver* solver, const char* part, double* total,
                         double* rate) {
  return query(__func__, solver, [&](Simulation& s) {
    const int index = index_of(names_in(s, "parts"), text_argument(part, "part"), "boundary part");
    required(total, "total") = s.integrator().balance().inflow.at(index);
    required(rate, "rate") = s.integrator().balance().inflow_rate.at(index);
  });
}

int paraflux_solver_save(paraflux_solver* solver, const char* path) {
  return query(__func__, solver, [&](Simulation& s) { s.save(text_argument(path, "path")); });
}

int paraflux_solver_restore(paraflux_solver* solver, const char* path) {
  return change(__func__, solver, [&](Simulation& s) { s.restore(text_argument(path, "path")); });
}

int paraflux_solver_resume(paraflux_solver* solver, int* found) {
  return change(__func__, solver, [&](Simulation& s) {
    required(found, "found") = 0;
    *found = s.resume() ? 1 : 0;
  });
}
