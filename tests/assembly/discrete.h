// A problem's stage equations for one step, with no solver.
#pragma once

#include <cmath>
#include <random>
#include <string>
#include <utility>
#include <vector>

#include "lib/assembly/discretisation.h"
#include "lib/model/initial.h"
#include "lib/problem/problem.h"
#include "tests/fem/meshes.h"

namespace paraflux::testing {

using Keys = std::vector<std::pair<std::string, std::string>>;

inline Settings settings_of(const std::string& text, const Keys& keys) {
  Problem problem = Problem::parse(text);
  problem.set("mesh.shape", "box");
  problem.set("time.end", "1");
  for (const auto& [key, value] : keys) problem.set(key, value);
  return problem.settings();
}

/// The step goes from 0 to 0.1, and every stage starts as the initial state.
struct Discrete {
  explicit Discrete(const std::string& text, const Keys& keys = {}, int stage_count = 3)
      : settings(settings_of(text, keys)), tableau(radau_iia(stage_count)), s(stage_count) {
    const std::vector<double> values =
        rows.from_nodal(initial_values(0, model, space, fields).data());
    start.assign(values.begin(), values.end());
    step = {&tableau, 0, 0.1, 0, {}, start.data()};
    for (int i = 0; i < s; ++i) step.times[i] = 0.1 * tableau.c[i];
    stages.resize(start.size() * s);
    repetition(s).apply(rows.size(), nullptr, start.data(), stages.data());
    discretisation.begin(step);
  }

  /// Multiplies each entry by a random factor near 1.
  Array<double> shaken(Array<double> vector, double amount) {
    std::uniform_real_distribution<double> noise(-amount, amount);
    for (double& value : vector) value *= 1 + noise(random);
    return vector;
  }

  Array<double> residual(const Array<double>& at) {
    Array<double> result(at.size());
    discretisation.residual(step, at.data(), result.data());
    return result;
  }

  ExactJacobian jacobian() {
    residual(stages);
    ExactJacobian exact;
    discretisation.linearise(step, stages.data(), exact);
    return exact;
  }

  std::vector<Flows> flows() {
    Array<double> time_term(stages.size());
    residual(stages);
    discretisation.time_term(step, stages.data(), time_term.data());
    return discretisation.flows(step, stages.data(), time_term.data());
  }

  double x(int row, int axis = 0) const {
    return space.coordinates()[rows.node_of(row) * mesh.dimension + axis];
  }

  Settings settings;
  Mesh mesh = build_mesh(settings, world());
  Model model = build_model(settings, mesh, world());
  Space space = make_space(model, mesh, settings.degree, world());
  RowMap rows = make_rows(model, space);
  std::vector<Field> fields;
  Statistics statistics;
  Discretisation discretisation{model, rows, fields, statistics};
  Tableau tableau;
  int s;
  Step step;
  Array<double> start, stages;
  std::mt19937 random{7};
};

}  // namespace paraflux::testing
