// Evaluates a scalar expression of a nodal vector at many points, in batches.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "dsl/tape.h"
#include "lib/analysis/context.h"
#include "lib/analysis/sites.h"
#include "lib/analysis/slope_tape.h"
#include "lib/fem/locator.h"

namespace paraflux {

/// The expression is compiled for a region only when points lie in it, so it may use names that
/// other regions lack. Call prepare() for every list of points before evaluating there.
class Evaluator {
 public:
  /// Takes the values of one batch, and the physical weights of their points.
  using Consumer = std::function<void(int count, const double* values, const double* weights)>;

  /// A user's text, which may name the terms of the equations: see terms.h.
  Evaluator(const Context& context, Formula formula);
  /// One node for each region, of a graph that lasts until the last call of prepare(), and for as
  /// long as derivatives are taken.
  Evaluator(const Context& context, const dsl::Graph& graph, std::vector<dsl::Node> nodes);

  /// Collective. A fault in the text is a dsl::Error.
  void prepare(const Subset& subset);
  void prepare(const Probes& probes);

  /// After prepare(): the degree of the expression in a straight cell, if it is a polynomial.
  std::optional<int> degree() const;

  /// Passes this rank's values in the order of the sites, without communicating. With a
  /// direction, both give the derivatives along it in place of the values.
  void evaluate(const Sites& sites, double t, const std::vector<double>& u, const Consumer& consume,
                const Direction* direction = nullptr);
  /// Collective. The value at every point of the list, on all ranks.
  std::vector<double> evaluate(const Probes& probes, double t, const std::vector<double>& u,
                               const Direction* direction = nullptr);

 private:
  /// The lists hold what the tape reads.
  struct Program {
    dsl::Tape tape;
    std::vector<int> fields, unknowns;
    bool reads_gradients = false;
    double degree = 0;               // infinite if it is no polynomial
    std::optional<SlopeTape> slope;  // compiled on first use
  };
  /// The first rows of the batch. Then come x, the normal, each unknown followed by its gradient,
  /// the same for the direction, and the fields.
  enum Row { values_row, weights_row, t_row, x_row };
  static constexpr int batch_size = 128;

  int normal_row() const { return x_row + dimension_; }
  int unknown_row(int unknown) const { return x_row + 2 * dimension_ + unknown * (dimension_ + 1); }
  int field_row(int field) const { return unknown_row(2 * context_.unknowns()) + field; }
  double* row(int index) { return &batch_[index * batch_size]; }

  void compile(std::vector<double> regions_used, bool on_facets);
  dsl::Node expression(int region, dsl::InputMask allowed, dsl::Graph& graph) const;
  Program make_program(const dsl::Graph& graph, dsl::Node node) const;
  void lay_out();
  void begin(double t, const Direction* direction);
  void enter(int cell, const std::vector<double>& u, const Consumer& consume);
  void add(int cell, const Basis& basis, int point, const MappedPoint& at, const Consumer& consume);
  void interpolate(int unknown, const Basis& basis, int point, const MappedPoint& at);
  void flush(const Consumer& consume);

  Context context_;
  int dimension_;
  Formula formula_;
  const dsl::Graph* graph_ = nullptr;
  std::vector<dsl::Node> nodes_;                  // empty for a formula
  std::vector<std::optional<Program>> programs_;  // [region]

  std::vector<double> batch_;
  std::vector<double> cell_values_;  // [unknown][element node]
  std::vector<const double*> value_rows_, gradient_rows_, field_rows_;
  std::vector<MappedPoint> mapped_;
  const Direction* direction_ = nullptr;
  Program* program_ = nullptr;  // of the points in the batch
  int count_ = 0;
};

}  // namespace paraflux
