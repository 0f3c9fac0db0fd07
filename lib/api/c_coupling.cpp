// The C functions that trade data at the nodes of a boundary part.
#include "lib/api/handles.h"
#include "lib/simulation/inquiry.h"

using namespace paraflux;

namespace {

PartOf place_of(Simulation& simulation, const char* unknown, const char* part) {
  return {index_of(names_in(simulation, "parts"), text_argument(part, "part"), "boundary part"),
          unknown_index(simulation, optional_text(unknown))};
}

std::vector<double> part_argument(Simulation& simulation, PartOf place, const double* values,
                                  int64_t length, const char* name) {
  std::vector<double> given = array_argument(values, length, name);
  const std::size_t nodes = simulation.coupling().nodes(place).size();
  if (given.size() != nodes) {
    fail(Status::bad_argument, "{} {} were given for the {} nodes of the part", length, name,
         nodes);
  }
  check_finite(values, length);
  return given;
}

}  // namespace

int paraflux_solver_part_nodes(paraflux_solver* solver, const char* unknown, const char* part,
                               int64_t* nodes, int64_t capacity, int64_t* length) {
  return query(__func__, solver, [&](Simulation& s) {
    give_array(s.coupling().nodes(place_of(s, unknown, part)), nodes, capacity, length, "nodes");
  });
}

int paraflux_solver_get_part_values(paraflux_solver* solver, const char* unknown, const char* part,
                                    double* values, int64_t capacity) {
  return query(__func__, solver, [&](Simulation& s) {
    give_array(s.coupling().values(place_of(s, unknown, part)), values, capacity, nullptr);
  });
}

int paraflux_solver_set_part_values(paraflux_solver* solver, const char* unknown, const char* part,
                                    const double* values, int64_t length) {
  return change(__func__, solver, [&](Simulation& s) {
    const PartOf place = place_of(s, unknown, part);
    s.coupling().set_values(place, part_argument(s, place, values, length, "values"));
  });
}

int paraflux_solver_get_part_flows(paraflux_solver* solver, const char* unknown, const char* part,
                                   double* totals, double* rates, int64_t capacity) {
  return query(__func__, solver, [&](Simulation& s) {
    const NodalFlows& flows = s.coupling().flows(place_of(s, unknown, part));
    check_buffer(rates, capacity, flows.rates.size(), "rates");
    give_array(flows.totals, totals, capacity, nullptr, "totals");
    give_array(flows.rates, rates, capacity, nullptr, "rates");
  });
}

int paraflux_solver_set_part_flows(paraflux_solver* solver, const char* unknown, const char* part,
                                   const double* rates, int64_t length) {
  return change(__func__, solver, [&](Simulation& s) {
    const PartOf place = place_of(s, unknown, part);
    s.coupling().set_flows(place, part_argument(s, place, rates, length, "rates"));
  });
}
