// The C functions that make a solver and move it in time.
#include <array>

#include "lib/api/handles.h"
#include "lib/simulation/column_steps.h"

using namespace paraflux;

int paraflux_solver_create(const paraflux_problem* problem, paraflux_solver** out) {
  return status_of(__func__, [&] {
    required(out, "out") = nullptr;
    *out = paraflux_solver::create(required(problem, "problem"));
  });
}

void paraflux_solver_destroy(paraflux_solver* solver) {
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

int paraflux_solver_advance_all(paraflux_solver* const* solvers, int64_t count, double t,
                                int* statuses) {
  const char* const function = __func__;
  return status_of(function, [&] {
    check_array(solvers, count, "solvers");
    std::optional<Error> first_failure;
    std::array<bool, most_runs_together> arrived{};
    for (int64_t i = 0; i < count; ++i) {
      if (i % most_runs_together == 0) {
        const auto some = static_cast<int>(std::min<int64_t>(most_runs_together, count - i));
        paraflux_solver::advance_together(solvers + i, some, t, arrived.data());
      }
      const int status = arrived[i % most_runs_together]
                             ? PARAFLUX_OK
                             : change(function, solvers[i], [t](Simulation& s) { s.advance(t); });
      if (statuses != nullptr) statuses[i] = status;
      if (status == PARAFLUX_OK || first_failure) continue;
      first_failure.emplace(static_cast<Status>(status),
                            fmt::format("solver {}: {}", i, last_error()));
    }
    if (first_failure) throw Error(*first_failure);
  });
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
    required(start, "start") = s.state().settings().time.start;
    required(end, "end") = s.state().settings().time.end;
  });
}

int paraflux_solver_finished(const paraflux_solver* solver, int* reason) {
  static_assert(static_cast<int>(Outcome::reached_end) == PARAFLUX_REACHED_END &&
                static_cast<int>(Outcome::stopped) == PARAFLUX_STOPPED &&
                static_cast<int>(Outcome::steady) == PARAFLUX_STEADY);
  return query(__func__, solver,
               [&](Simulation& s) { required(reason, "reason") = static_cast<int>(s.outcome()); });
}
