#include "lib/adapt/sampler.h"

#include <algorithm>
#include <numeric>

#include "lib/model/points.h"

namespace paraflux {

using dsl::Input;

CellSampler::CellSampler(const Discrete& problem, const dsl::Graph& graph,
                         const std::vector<std::vector<dsl::Node>>& terms,
                         const std::vector<double>& points)
    : problem_(problem),
      map_(problem.mesh(), points),
      basis_(problem.space.element().tabulate(points)),
      batch_cells_(std::max(1, 64 / basis_.points)),
      mapped_(batch_cells_ * basis_.points),
      t_(add_row()) {
  for (const std::vector<dsl::Node>& outputs : terms) {
    tapes_.emplace_back(graph, outputs, std::vector<dsl::Variable>());
  }
  const auto add_rows = [this](std::vector<double*>& rows, std::size_t count) {
    while (rows.size() < count) rows.push_back(add_row());
  };
  add_rows(x_, problem.mesh().dimension);
  add_rows(values_, problem.unknowns());
  add_rows(gradients_, dsl::gradient_index(problem.unknowns(), 0));
  add_rows(fields_, problem.fields.size());
  add_rows(terms_, terms[0].size());
}

double* CellSampler::add_row() { return rows_.emplace_back(padded_length(mapped_.size())).data(); }

void CellSampler::load_unknown(const int* nodes, const double* u, int unknown, bool with_gradient,
                               int first) {
  const int d = problem_.mesh().dimension, n = basis_.nodes;
  const std::size_t m = values_.size();
  const auto combine = [&](const double* weights) {
    double sum = 0;
    for (int a = 0; a < n; ++a) sum += weights[a] * u[nodes[a] * m + unknown];
    return sum;
  };
  for (int q = 0; q < basis_.points; ++q) {
    values_[unknown][first + q] = combine(basis_.values.data() + q * n);
    if (!with_gradient) continue;
    double* const* gradient = &gradients_[dsl::gradient_index(unknown, 0)];
    for (int j = 0; j < d; ++j) gradient[j][first + q] = 0;
    for (int i = 0; i < d; ++i) {
      const double slope = combine(basis_.gradients.data() + (i * basis_.points + q) * n);
      for (int j = 0; j < d; ++j) {
        gradient[j][first + q] += slope * mapped_[first + q].inverse[i * d + j];
      }
    }
  }
}

void CellSampler::load(int cell, const std::vector<double>& u, dsl::InputMask inputs, int first) {
  map_.map(cell, &mapped_[first]);
  for (int q = 0; q < basis_.points && (inputs & dsl::mask(Input::x, Input::field)) != 0; ++q) {
    const double* x = mapped_[first + q].x.data();
    for (std::size_t a = 0; a < x_.size(); ++a) x_[a][first + q] = x[a];
    for (std::size_t f = 0; f < fields_.size(); ++f) {
      fields_[f][first + q] = problem_.fields[f].value(cell, basis_, q, x);
    }
  }
  for (int k = 0; k < problem_.unknowns() && (inputs & dsl::mask(Input::u, Input::p)) != 0; ++k) {
    load_unknown(problem_.space.nodes_of(cell), u.data(), k, (inputs & dsl::mask(Input::p)) != 0,
                 first);
  }
}

void CellSampler::run(double t, const std::vector<double>& u, const Visit& visit) {
  std::vector<int> cells(problem_.mesh().cell_count());
  std::iota(cells.begin(), cells.end(), 0);
  run(t, u, cells, visit);
}

void CellSampler::run(double t, const std::vector<double>& u, const std::vector<int>& cells,
                      const Visit& visit) {
  std::fill_n(t_, mapped_.size(), t);
  dsl::Points points;
  points.t = t_;
  std::copy(x_.begin(), x_.end(), points.x.begin());
  points.values = values_.data();
  points.gradients = gradients_.data();
  points.fields = fields_.data();
  const auto total = static_cast<int>(cells.size());
  for (int region = 0; region < static_cast<int>(tapes_.size()); ++region) {
    dsl::Tape& tape = tapes_[region];
    tape.set_parameters(problem_.model.parameters);
    const dsl::InputMask inputs = tape.inputs();
    std::vector<int> batch;  // places in `cells`
    for (int place = 0; place < total;) {
      for (batch.clear(); place < total && batch.size() < batch_cells_; ++place) {
        if (problem_.model.cell_regions[cells[place]] == region) batch.push_back(place);
      }
      const auto count = static_cast<int>(batch.size());
      for (int i = 0; i < count; ++i) load(cells[batch[i]], u, inputs, i * basis_.points);
      if (count > 0) tape.evaluate(count * basis_.points, points, terms_.data());
      for (int i = 0; i < count; ++i) {
        const int first = i * basis_.points;
        visit({cells[batch[i]], batch[i], &mapped_[first], terms_.data(), first});
      }
    }
  }
}

}  // namespace paraflux
