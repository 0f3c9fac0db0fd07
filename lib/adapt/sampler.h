// Evaluates terms of a model at the same reference points of every cell.
#pragma once

#include <functional>
#include <vector>

#include "dsl/tape.h"
#include "lib/adapt/discrete.h"
#include "lib/fem/geometry.h"

namespace paraflux {

class CellSampler {
 public:
  /// The points of one cell. Term i has the value terms[i][first + q] at point q.
  struct Sample {
    int cell, place;  // the latter in the list of cells
    const MappedPoint* points;
    const double* const* terms;
    int first;
  };
  using Visit = std::function<void(const Sample&)>;

  /// `terms` is [region][term], as nodes of `graph`. `points` is [point][dimension].
  CellSampler(const Discrete& problem, const dsl::Graph& graph,
              const std::vector<std::vector<dsl::Node>>& terms, const std::vector<double>& points);

  /// Visits the listed cells, or every local one, region by region. `u` is [node][unknown].
  void run(double t, const std::vector<double>& u, const std::vector<int>& cells,
           const Visit& visit);
  void run(double t, const std::vector<double>& u, const Visit& visit);

 private:
  double* add_row();
  void load(int cell, const std::vector<double>& u, dsl::InputMask inputs, int first);
  void load_unknown(const int* nodes, const double* u, int unknown, bool with_gradient, int first);

  Discrete problem_;
  CellMap map_;
  Basis basis_;
  std::vector<dsl::Tape> tapes_;  // [region]
  std::size_t batch_cells_;

  std::vector<MappedPoint> mapped_;
  std::vector<std::vector<double>> rows_;  // the storage of the following
  double* t_;
  std::vector<double*> x_, values_, gradients_, fields_, terms_;
};

}  // namespace paraflux
