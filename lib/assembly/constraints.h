// Bounds on the unknowns, and Dirichlet data that read other unknowns. Both replace equations.
//
// With F the residual of a row, a bound is the semismooth equation
// median(w (u - upper), F, w (u - lower)) = 0, for each stage. Where the bound holds, F is what it
// adds. The weight w is of the size of dF/du, and does not change the solution.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "lib/assembly/form.h"
#include "lib/model/nodal.h"
#include "lib/time/step.h"

namespace paraflux {

/// Methods that are not const are collective.
class Constraints {
 public:
  explicit Constraints(const FormContext& context);

  /// The same on all ranks.
  bool empty() const { return !has_bounds_ && !has_ties_; }
  bool has_bounds() const { return has_bounds_; }
  dsl::InputMask inputs() const { return inputs_; }

  /// [row], or empty without bounds: bit i is set where apply() last held stage i.
  const std::vector<std::uint16_t>& held() const { return held_; }
  /// [row]: w.
  const std::vector<double>& weights() const { return weights_; }
  /// The free rows that Dirichlet data tie to other unknowns, and the part of each.
  const std::vector<int>& tied_rows() const { return tied_rows_; }
  const std::vector<int>& tied_parts() const { return tied_parts_; }

  /// The ties' equations u - g, which count with the weight of their unknown.
  const std::vector<std::unique_ptr<Form>>& ties() const { return ties_; }
  const dsl::Graph& graph_of_ties() const { return graph_of_ties_; }
  double tie_weight(int unknown) const { return tie_weights_[unknown]; }

  /// Each bound at each node where it holds. It has no parts.
  const RowTerms& bounds() const { return bounds_; }

  /// Reads the parameters and the fields again.
  void refresh();
  /// Evaluates the bounds of a step, and refuses those that cross. `diagonal` is dF/du by row.
  void begin(const Step& step, std::vector<double> diagonal);
  /// Replaces the equations in a residual of that step.
  void apply(const StageState& state, double* residual);
  /// Moves its stages into the bounds.
  void clip(double* stages);
  /// Refuses Dirichlet data among its stages that lie beyond a bound.
  void check_dirichlet_data(const double* stages);
  /// Calls visit(row, stage) where one of its stages is held at a bound, or lies on it.
  template <typename Visit>
  void for_each_contact(const double* stages, const Visit& visit) const {
    for_each_free(in_step_, [&](int row, int stage, const Range& range) {
      const double u = stages[std::ptrdiff_t{row} * in_step_.count + stage];
      if ((held_[row] >> stage & 1) != 0 || u <= range.lower || u >= range.upper) visit(row, stage);
    });
  }

  /// Calls visit(row, stage, place in bounds()) where one of its stages is held.
  template <typename Visit>
  void for_each_held(const double* stages, const Visit& visit) const {
    for_each_free(in_step_, [&](int row, int stage, const Range& range) {
      if ((held_[row] >> stage & 1) == 0) return;
      const double u = stages[std::ptrdiff_t{row} * in_step_.count + stage];
      visit(row, stage, u - range.lower <= range.upper - u ? range.lower_entry : range.upper_entry);
    });
  }

  /// Makes one state obey the ties and the bounds.
  void project(double t, double* u);
  /// Takes from R, for one state, what the ties and the bounds would answer.
  void relieve(double t, const double* u, double* space_term);

 private:
  struct Range {
    double lower, upper;
    int lower_entry, upper_entry;  // in `limits_`, to blame
  };
  struct Ranges {
    int count = 0;
    StageNumbers times{};
    std::vector<Range> of_rows;  // [bounded row][time]
  };

  void find_bounds();
  void find_ties();
  void evaluate(const double* times, int count, Ranges& ranges);
  void clip(const Ranges& ranges, double* values) const;
  std::string describe_place(int row, double t) const;

  /// Over the bounded rows that this rank solves for.
  template <typename Visit>
  void for_each_free(const Ranges& ranges, const Visit& visit) const {
    for (std::size_t i = 0; i < free_count_; ++i) {
      for (int k = 0; k < ranges.count; ++k)
        visit(bounded_[i], k, ranges.of_rows[i * ranges.count + k]);
    }
  }

  FormContext context_;
  bool has_bounds_ = false, has_ties_ = false;
  dsl::InputMask inputs_ = 0;

  std::vector<int> bounded_;  // owned rows: the free ones, then those with Dirichlet data
  std::size_t free_count_ = 0;
  RowTerms bounds_;
  std::optional<NodalFunction> limits_;  // an entry for each bound at each node
  std::vector<int> places_;              // [entry]: in `bounded_`
  std::vector<char> is_upper_;           // [entry]
  std::vector<double> values_;           // [entry]
  Ranges in_step_, at_one_time_;
  std::vector<std::uint16_t> held_;
  std::vector<double> weights_;

  std::vector<int> tied_rows_, tied_parts_;
  dsl::Graph graph_of_ties_;
  std::vector<std::unique_ptr<Form>> ties_;
  std::vector<double> tie_weights_;
  bool ties_are_weighed_ = false;
};

}  // namespace paraflux
