// Integrates the terms of the weak form over a cell symbolically, and compiles them to tapes.
//
// So one pass of a tape gives a cell's residual and, by Sacado, its matrix; and what the quadrature
// points have in common is computed once. Parameters become inputs, which may differ in each lane.
#pragma once

#include <deque>
#include <vector>

#include "lib/assembly/terms.h"
#include "lib/columns/kernel.h"
#include "lib/columns/line.h"
#include "lib/model/field.h"
#include "lib/support/array.h"

namespace paraflux::columns {

/// Its terms point into it, so it stays in place.
class LineTerms {
 public:
  /// The line must outlive it. The model and the graph must last while terms are added.
  LineTerms(const Line& line, const Model& model, const dsl::Graph& graph, int stages, int lanes);
  LineTerms(const LineTerms&) = delete;
  LineTerms& operator=(const LineTerms&) = delete;

  /// `stated` gives df/dp, where `flux` is its upwinded form.
  void add_flux(const WeakTerm& flux, const WeakTerm& stated, Line::Run run, LineTerm::Holds holds);
  void add_watch(const WeakTerm& watch, Line::Run run);
  /// A source, a storage, or a capacity that does not vary with u or t.
  void add_density(const WeakTerm& term, Line::Run run);
  void add_inflow(dsl::Node inflow, int end);
  void add_dirichlet(dsl::Node value, int end);

  const std::vector<LineTerm>& list() const { return terms_; }
  /// It lasts as long as the terms.
  MeshData keep(const std::vector<double>& values);

  /// Attempt::uniforms and Attempt::fields.
  void evaluate_uniforms(const std::vector<double>& parameters, std::vector<double>& values) const;
  std::vector<double> sample(const std::vector<Field>& fields, const Space& space) const;
  bool reads_fields() const { return !samples_.empty(); }

 private:
  class Builder;
  /// A field at one place in each cell of a run: 0 is the left node, and 1 the right.
  struct Sample {
    int field;
    Line::Run run;
    double place;
  };

  const Line& line_;
  const Model& model_;
  const dsl::Graph& graph_;
  int stages_, lanes_;

  std::vector<LineTerm> terms_;
  std::deque<dsl::Tape> tapes_;
  std::deque<std::vector<TermInput>> inputs_;
  std::deque<Array<double>> data_;
  dsl::Graph uniforms_{dsl::Simplify::no};
  std::vector<Sample> samples_;
  int sampled_values_ = 0;
};

/// Whether a function has settings that read parameters. One tape cannot serve several of those.
bool binds_parameters(const dsl::Graph& graph, const std::vector<dsl::Node>& roots);

}  // namespace paraflux::columns
