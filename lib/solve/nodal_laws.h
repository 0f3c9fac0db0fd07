// Limits Newton's moves node by node, along the graphs of the laws.
//
// Newton's method jumps across a steep part of a storage, a source or a conductivity, and comes
// back. So let G(v) be what a node's own equation gains as its value moves from u to v, with the
// other nodes at rest. Where G grows much faster than its tangent says, the node stops at the v
// with G(v) = G'(u) dx: it takes the predicted change of G, and not that of u.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "lib/assembly/nodal_tape.h"
#include "lib/model/field.h"
#include "lib/model/model.h"
#include "lib/time/norm.h"
#include "lib/time/step.h"

namespace paraflux {

class NodalLaws {
 public:
  /// What `context` refers to must outlive it. Collective.
  explicit NodalLaws(const FormContext& context);

  /// Whether any law is nonlinear, and whether one is of a kind that tends to be steep. The same on
  /// all ranks.
  bool exist() const { return !laws_.empty(); }
  bool may_be_steep() const { return may_be_steep_; }
  void refresh_parameters();

  /// Shortens the owned entries of the correction `dx` to the stages `x`. It fills `missed` with
  /// the change that is still due in each, and returns false if that is zero throughout.
  bool limit(const Step& step, const ErrorNorm& norm, const double* x, double* dx,
             Array<double>& missed);

 private:
  static constexpr int batch = NodalTape::batch;
  enum Output { storage, source, drift, conductivity, outputs };
  using Results = NodalTape::Results;
  /// Of one unknown in one region.
  struct Law {
    NodalTape tape;
    std::vector<Output> varying;  // with the unknown
    std::vector<int> rows;
  };
  /// One stage of one row, on its way from u to u + dx.
  struct Move {
    int row, stage;
    double u, dx;
    std::array<double, outputs> start;
    double predicted = 0;      // G'(u) |dx|
    double capacity = 0;       // at u
    double low = 0, high = 1;  // bracket the part of dx to take
    bool was_cut_off = false;  // at `high`
  };
  struct Context {
    const Law& law;
    StageState state;
    StageNumbers shifts;  // the diagonal of inv(A) / tau

    std::size_t place(const Move& move) const {
      return std::size_t(move.row) * state.stages + move.stage;
    }
  };

  void add_law(dsl::Graph& graph, const Equation& equation, int unknown);
  void measure_cells();
  double slope(const Context& context, const Move& move, const Results& at, int point,
               double coupling) const;
  double gain(const Context& context, const Move& move, const Results& at, int point,
              double part) const;
  static bool cuts_off(const Move& move, const Results& at, int point);
  void sort_out(const Context& context, const RowPoints& points, const ErrorNorm& norm,
                const double* dx, Array<double>& missed);
  void judge(const Context& context, const Move& move, const Results& at, int point,
             Array<double>& missed);
  void bisect(const Context& context, double* dx, Array<double>& missed);

  FormContext form_context_;
  const RowMap& rows_;
  std::vector<Law> laws_;
  bool may_be_steep_ = false, missed_any_ = false;
  std::vector<double> inverse_spacings_;  // [node]
  std::vector<Move> too_long_;
};

}  // namespace paraflux
