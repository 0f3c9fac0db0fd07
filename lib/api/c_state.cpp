// The C functions that read and change a solver's state.
#include <algorithm>
#include <cmath>

#include "lib/analysis/gather.h"
#include "lib/api/handles.h"
#include "lib/columns/column_model.h"
#include "lib/simulation/inquiry.h"

using namespace paraflux;

namespace {

int parameter_index(const Simulation& simulation, const char* name) {
  return index_of(simulation.state().blueprint().model.parameter_names, text_argument(name, "name"),
                  "parameter");
}

/// `list` must hold the name.
std::string known_name(Simulation& simulation, const char* list, const char* noun,
                       const char* name) {
  std::string text = text_argument(name, "name");
  index_of(names_in(simulation, list), text, noun);
  return text;
}

void check_nodal(const Space& space, int width, const double* values, int64_t length) {
  check_array(values, length, "values");
  if (length != space.global_size() * width) {
    fail(Status::bad_argument, "{} values were given for {} nodes{}", length, space.global_size(),
         width == 1 ? "" : fmt::format(" with {} unknowns each", width));
  }
  check_finite(values, length);
}

}  // namespace

void paraflux::give_nodal(const Space& space, const std::vector<double>& nodal, int width,
                          double* buffer, int64_t capacity, const char* name) {
  check_buffer(buffer, capacity, space.global_size() * width, name);
  const std::vector<double> whole = space.gather(nodal.data(), width, true);
  std::copy(whole.begin(), whole.end(), buffer);
}

int paraflux_solver_get_nodes(paraflux_solver* solver, double* coordinates, int64_t capacity) {
  return query(__func__, solver, [&](Simulation& s) {
    const Space& space = s.state().layout().context().space;
    give_nodal(space, space.coordinates(), space.mesh().dimension, coordinates, capacity,
               "coordinates");
  });
}

int paraflux_solver_get_cells(paraflux_solver* solver, int64_t* cells, int64_t capacity) {
  return query(__func__, solver, [&](Simulation& s) {
    const Context& context = s.state().layout().context();
    check_buffer(cells, capacity, context.mesh().global_cells * context.space.element().size(),
                 "cells");
    const Grid grid = gather_grid(context, true);
    std::copy(grid.cells.begin(), grid.cells.end(), cells);
  });
}

int paraflux_solver_get_solution(paraflux_solver* solver, double* values, int64_t capacity) {
  return query(__func__, solver, [&](Simulation& s) {
    if (const columns::ColumnModel* column = s.state().column_model()) {
      const std::vector<int64_t>& numbers = column->public_numbers();
      check_buffer(values, capacity, static_cast<int64_t>(numbers.size()), "values");
      const std::vector<double>& u = s.state().solution();
      for (std::size_t node = 0; node < u.size(); ++node) values[numbers[node]] = u[node];
      return;
    }
    const Context& context = s.state().layout().context();
    give_nodal(context.space, s.state().solution(), context.unknowns(), values, capacity, "values");
  });
}

int paraflux_solver_set_solution(paraflux_solver* solver, const double* values, int64_t length) {
  return change(__func__, solver, [&](Simulation& s) {
    check_nodal(s.context().space, s.context().unknowns(), values, length);
    s.set_solution(values);
  });
}

int paraflux_solver_get_unknown(paraflux_solver* solver, const char* name, double* values,
                                int64_t capacity) {
  return query(__func__, solver, [&](Simulation& s) {
    const int unknown = unknown_index(s, optional_text(name));
    const Context& context = s.state().layout().context();
    give_nodal(context.space, component(s.state().solution(), context.unknowns(), unknown), 1,
               values, capacity, "values");
  });
}

int paraflux_solver_set_unknown(paraflux_solver* solver, const char* name, const double* values,
                                int64_t length) {
  return change(__func__, solver, [&](Simulation& s) {
    const int unknown = unknown_index(s, optional_text(name));
    check_nodal(s.context().space, 1, values, length);
    s.set_unknown(unknown, values);
  });
}

int paraflux_solver_get_parameter(const paraflux_solver* solver, const char* name, double* value) {
  return query(__func__, solver, [&](Simulation& s) {
    required(value, "value") = s.state().inputs().parameters[parameter_index(s, name)];
  });
}

int paraflux_solver_set_parameter(paraflux_solver* solver, const char* name, double value) {
  return change(__func__, solver, [&](Simulation& s) {
    const int index = parameter_index(s, name);
    if (!std::isfinite(value)) {
      fail(Status::bad_argument, "the parameter {} cannot be {}", name, value);
    }
    s.set_parameter(index, value);
  });
}

int paraflux_solver_set_field(paraflux_solver* solver, const char* name, int layout,
                              const double* values, int64_t length) {
  return change(__func__, solver, [&](Simulation& s) {
    const std::string field = known_name(s, "fields", "field", name);
    s.set_field(field, field_argument(layout, values, length));
  });
}

int paraflux_solver_set_table(paraflux_solver* solver, const char* name, const double* x,
                              const double* y, int64_t length) {
  return change(__func__, solver, [&](Simulation& s) {
    const std::string table = known_name(s, "tables", "table", name);
    s.set_table(table, array_argument(x, length, "x"), array_argument(y, length, "y"));
  });
}

int paraflux_solver_snapshot(paraflux_solver* solver, paraflux_snapshot** out) {
  if (out != nullptr) *out = nullptr;
  return change(__func__, solver, [&](Simulation& s) {
    paraflux_snapshot*& made = required(out, "out");
    made = new paraflux_snapshot{s.snapshot()};
  });
}

int paraflux_solver_rewind(paraflux_solver* solver, const paraflux_snapshot* snapshot) {
  return change(__func__, solver,
                [&](Simulation& s) { s.rewind(required(snapshot, "snapshot").snapshot); });
}

void paraflux_snapshot_destroy(paraflux_snapshot* snapshot) {
  // It may be the last to hold its solver's communicator.
  const bool uses_mpi =
      snapshot != nullptr && snapshot->snapshot.state.pool->blueprint().comm.size() > 1;
  std::mutex own;
  const Turn turn(uses_mpi ? mpi_mutex() : own);
  delete snapshot;
}

int paraflux_solver_clone(paraflux_solver* solver, paraflux_solver** out) {
  if (out != nullptr) *out = nullptr;
  return change(__func__, solver, [&](Simulation&) {
    paraflux_solver*& made = required(out, "out");
    made = solver->clone();
  });
}

int paraflux_solver_save(paraflux_solver* solver, const char* path) {
  return query(__func__, solver,
               [&](Simulation& s) { s.checkpoints().save(text_argument(path, "path")); });
}

int paraflux_solver_restore(paraflux_solver* solver, const char* path) {
  return change(__func__, solver,
                [&](Simulation& s) { s.checkpoints().restore(text_argument(path, "path")); });
}

int paraflux_solver_resume(paraflux_solver* solver, int* found) {
  return change(__func__, solver, [&](Simulation& s) {
    required(found, "found") = 0;
    *found = s.checkpoints().resume() ? 1 : 0;
  });
}
