// The C functions that give a solver's sizes, names and results.
#include "lib/api/handles.h"
#include "lib/simulation/describe.h"
#include "lib/simulation/inquiry.h"

using namespace paraflux;

namespace {

int give_flow(const char* function, const paraflux_solver* solver, const char* unknown,
              const char* part, double* total, double* rate) {
  return query(function, solver, [&](Simulation& s) {
    const int index = index_of(names_in(s, "parts"), text_argument(part, "part"), "boundary part");
    const Balance& balance = balance_of(s, unknown_index(s, optional_text(unknown)));
    required(rate, "rate");  // before anything is written
    required(total, "total") = balance.inflow.at(index);
    *rate = balance.inflow_rate.at(index);
  });
}

}  // namespace

int paraflux_solver_count(const paraflux_solver* solver, const char* what, int64_t* count) {
  return query(__func__, solver, [&](Simulation& s) {
    required(count, "count") = count_of(s, text_argument(what, "what"));
  });
}

int paraflux_solver_name(const paraflux_solver* solver, const char* list, int64_t index,
                         char* buffer, int64_t capacity, int64_t* length) {
  return query(__func__, solver, [&](Simulation& s) {
    give_text(name_in(s, text_argument(list, "list"), index), buffer, capacity, length);
  });
}

int paraflux_solver_describe(paraflux_solver* solver, char* buffer, int64_t capacity,
                             int64_t* length) {
  return query(__func__, solver,
               [&](Simulation& s) { give_text(describe(s), buffer, capacity, length); });
}

int paraflux_solver_report(paraflux_solver* solver, const char* name, double* value) {
  return query(__func__, solver, [&](Simulation& s) {
    const int index = index_of(s.report_names(), text_argument(name, "name"), "report");
    required(value, "value") = s.report(index);
  });
}

int paraflux_solver_evaluate(paraflux_solver* solver, const char* expression, const double* points,
                             int64_t points_length, double* values, int64_t capacity) {
  return query(__func__, solver, [&](Simulation& s) {
    const Formula formula{"expression", text_argument(expression, "expression")};
    Engine& engine = s.state().engine();
    const int dimension = engine.context().mesh().dimension;
    check_array(points, points_length, "points");
    if (points_length % dimension != 0) {
      fail(Status::bad_argument, "{} coordinates do not make points in {} dimensions",
           points_length, dimension);
    }
    const int64_t count = points_length / dimension;
    check_buffer(values, capacity, count, "values");
    evaluate_at(engine.context(), engine.locator(), formula, s.time(), s.state().solution(), points,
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
    Engine& engine = s.state().engine();
    Quantity integral(engine.context(), "over", report, engine.locator());
    required(value, "value") = integral.value(s.time(), s.state().solution());
  });
}

int paraflux_solver_statistic(paraflux_solver* solver, const char* name, double* value) {
  return query(__func__, solver, [&](Simulation& s) {
    required(value, "value") = statistic(s, text_argument(name, "name"));
  });
}

int paraflux_solver_balance(const paraflux_solver* solver, const char* unknown, const char* item,
                            double* value) {
  return query(__func__, solver, [&](Simulation& s) {
    required(value, "value") =
        balance_item(s, unknown_index(s, optional_text(unknown)), text_argument(item, "item"));
  });
}

int paraflux_solver_flow(const paraflux_solver* solver, const char* part, double* total,
                         double* rate) {
  return give_flow(__func__, solver, nullptr, part, total, rate);
}

int paraflux_solver_unknown_flow(const paraflux_solver* solver, const char* unknown,
                                 const char* part, double* total, double* rate) {
  return give_flow(__func__, solver, unknown, part, total, rate);
}

int paraflux_solver_event_time(const paraflux_solver* solver, int64_t index, double* t) {
  return query(__func__, solver, [&](Simulation& s) {
    const std::vector<FiredEvent>& events = s.state().progress().events;
    check_index(index, events.size());
    required(t, "t") = events[index].t;
  });
}
