#include "lib/adapt/enriched.h"

#include <cmath>

namespace paraflux {

RowInterpolation::RowInterpolation(const RowMap& from, const RowMap& to)
    : from_size_(from.size()), homes_(to.size()) {
  const Element& element = to.space().element();
  const Basis basis = from.space().element().tabulate(element.node_points());
  weights_.resize(element.size());
  for (int k = 0; k < basis.points * basis.nodes; ++k) {
    constexpr double rounding = 1e-12;
    if (std::abs(basis.values[k]) < rounding) continue;
    weights_[k / basis.nodes].push_back({k % basis.nodes, basis.values[k]});
  }
  for (int unknown = 0; unknown < to.unknowns(); ++unknown) {
    const int *row = to.cell_rows(unknown).data(), *sources = from.cell_rows(unknown).data();
    for (int cell = 0; cell < to.space().mesh().cell_count(); ++cell, sources += basis.nodes) {
      for (int node = 0; node < basis.points; ++node) homes_[*row++] = {sources, node};
    }
  }
}

std::vector<double> RowInterpolation::operator()(const std::vector<double>& values) const {
  std::vector<double> result(homes_.size());
  for (std::size_t row = 0; row < homes_.size(); ++row) {
    const Home& home = homes_[row];
    double sum = 0;
    for (const Weight& weight : weights_[home.node]) {
      sum += weight.value * values[home.cell_rows[weight.node]];
    }
    result[row] = sum;
  }
  return result;
}

std::vector<double> RowInterpolation::transposed(const std::vector<double>& loads) const {
  std::vector<double> result(from_size_);
  for (std::size_t row = 0; row < homes_.size(); ++row) {
    const Home& home = homes_[row];
    for (const Weight& weight : weights_[home.node]) {
      result[home.cell_rows[weight.node]] += weight.value * loads[row];
    }
  }
  return result;
}

Enriched::Enriched(const Discrete& problem, const RowMap& given_rows)
    : model(problem.model),
      space(
          make_space(model, problem.mesh(), problem.space.element().degree() + 1, problem.comm())),
      rows(make_rows(model, space)),
      up(given_rows, rows),
      down(rows, given_rows) {
  model.lumped = model.upwind = false;
  for (std::size_t f = 0; f < problem.fields.size(); ++f) {
    const FieldSettings& given = *problem.field_settings[f];
    if (given.kind != FieldSettings::Kind::nodal) {
      fields.emplace_back(model.field_names[f], given, space);
      continue;
    }
    const Basis basis = problem.space.element().tabulate(space.element().node_points());
    std::vector<double> values(space.size());
    for (int cell = 0; cell < space.mesh().cell_count(); ++cell) {
      for (int n = 0; n < basis.points; ++n) {
        values[space.nodes_of(cell)[n]] = problem.fields[f].value(cell, basis, n, nullptr);
      }
    }
    const bool on_all_ranks = true;
    fields.emplace_back(model.field_names[f],
                        FieldSettings{given.kind, space.gather(values.data(), 1, on_all_ranks)},
                        space);
  }
}

std::vector<double> Enriched::surplus(std::vector<double> values) const {
  const std::vector<double> interpolant = up(down(values));
  for (std::size_t row = 0; row < values.size(); ++row) values[row] -= interpolant[row];
  return values;
}

}  // namespace paraflux
