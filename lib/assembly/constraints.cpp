#include "lib/assembly/constraints.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

#include "lib/fem/neighbours.h"
#include "lib/model/points.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();
/// Data that touch a bound, as sin(pi x) touches 0, may pass it by this part of their size.
constexpr double rounding = 1e-10;

/// Each bound at each node where it holds.
struct Entries : RowTerms {
  std::vector<char> is_upper;

  /// `for_each_node` calls its argument with the nodes, which may repeat.
  template <typename Nodes>
  void add(const BoundTerms& bounds, int unknown, const RowMap& map, const Nodes& for_each_node) {
    for (const std::optional<Term>* bound : {&bounds.lower, &bounds.upper}) {
      if (!bound->has_value()) continue;
      std::vector<char> seen(map.space().size());
      for_each_node([&](int node) {
        if (std::exchange(seen[node], 1) != 0 || !map.owns(map.row(node, unknown))) return;
        nodes.push_back(node);
        rows.push_back(map.row(node, unknown));
        places.push_back(static_cast<int>(terms.size()));
        is_upper.push_back(static_cast<char>(bound == &bounds.upper));
      });
      terms.push_back(bound->value_or(Term{}));
    }
  }
};

Entries list_bounds(const Model& model, const RowMap& rows) {
  const Space& space = rows.space();
  Entries entries;
  for (int region = 0; region < static_cast<int>(model.regions.size()); ++region) {
    for (int k = 0; k < model.unknown_count(); ++k) {
      entries.add(model.regions[region].equations[k].bounds, k, rows, [&](const auto& visit) {
        for (int c = 0; c < space.mesh().cell_count(); ++c) {
          if (model.cell_regions[c] != region) continue;
          std::for_each_n(space.nodes_of(c), space.element().size(), visit);
        }
      });
      for (const BoundaryPart& part : model.parts) {
        const Condition& condition = part.conditions[k];
        entries.add(condition.bounds[region], k, rows, [&](const auto& visit) {
          for (const Facet& facet : condition.facets) {
            if (model.cell_regions[facet.cell] != region) continue;
            for_each_facet_node(space.element(), facet.side,
                                [&](int n) { visit(space.nodes_of(facet.cell)[n]); });
          }
        });
      }
    }
  }
  return entries;
}

}  // namespace

Constraints::Constraints(const FormContext& context) : context_(context) {
  find_ties();
  find_bounds();
}

void Constraints::find_ties() {
  const Model& model = context_.model;
  const RowMap& rows = context_.rows;
  if (model.unknown_count() == 1) return;
  const RowTerms tied = rows_with_values(model, rows, Condition::Kind::tied);
  has_ties_ = !tied.terms.empty();
  if (!has_ties_) return;
  for (const Term& term : tied.terms) inputs_ |= model.graph.inputs(term.node);
  std::map<std::pair<int, int>, std::vector<int>> nodes;  // by term and unknown
  for (std::size_t i = 0; i < tied.rows.size() && tied.rows[i] < rows.halo().size(); ++i) {
    tied_rows_.push_back(tied.rows[i]);
    tied_parts_.push_back(tied.parts[i]);
    nodes[{tied.places[i], rows.unknown_of(tied.rows[i])}].push_back(tied.nodes[i]);
  }
  dsl::Graph& graph = graph_of_ties_;
  for (const auto& [kind, members] : nodes) {
    const Term& data = tied.terms[kind.first];
    WeakTerm term;
    term.unknown = kind.second;
    term.key = data.key;
    term.nodes = {graph.subtract(graph.variable({dsl::Input::u, term.unknown}),
                                 graph.import(model.graph, data.node))};
    ties_.push_back(std::make_unique<Form>(
        context_, graph, term,
        Domain::of_nodes(rows, members, std::vector<double>(members.size(), 1)),
        Rule{1, {0}, {1}}));
  }
  tie_weights_.assign(model.unknown_count(), 1);
}

void Constraints::find_bounds() {
  const RowMap& rows = context_.rows;
  const Entries entries = list_bounds(context_.model, rows);
  has_bounds_ = !entries.terms.empty();
  if (!has_bounds_) return;
  bounds_ = static_cast<const RowTerms&>(entries);
  bounded_ = entries.rows;
  std::sort(bounded_.begin(), bounded_.end());
  bounded_.erase(std::unique(bounded_.begin(), bounded_.end()), bounded_.end());
  const auto is_free = [&](int row) {
    return row < rows.halo().owned() &&
           !std::binary_search(tied_rows_.begin(), tied_rows_.end(), row);
  };
  free_count_ = std::stable_partition(bounded_.begin(), bounded_.end(), is_free) - bounded_.begin();
  std::vector<int> place_of_row(rows.size());
  for (std::size_t i = 0; i < bounded_.size(); ++i) place_of_row[bounded_[i]] = static_cast<int>(i);
  for (const int row : entries.rows) places_.push_back(place_of_row[row]);
  is_upper_ = entries.is_upper;
  values_.resize(places_.size());
  held_.resize(rows.size());
  inputs_ |= limits_
                 .emplace(context_.model, rows.space(), context_.fields, entries.nodes,
                          entries.places, entries.terms)
                 .inputs();
}

void Constraints::refresh() {
  for (const auto& tie : ties_) {
    tie->refresh_parameters();
    tie->refresh_fields();
  }
  if (!limits_) return;
  limits_->set_parameters(context_.model.parameters);
  limits_->refresh_fields();
  in_step_.count = at_one_time_.count = 0;
}

std::string Constraints::describe_place(int row, double t) const {
  const Space& space = context_.rows.space();
  const int d = space.mesh().dimension;
  const double* x = &space.coordinates()[static_cast<std::size_t>(context_.rows.node_of(row)) * d];
  return fmt::format("{}, t = {:.9g}", describe_point(x, d), t);
}

void Constraints::evaluate(const double* times, int count, Ranges& ranges) {
  if (!limits_) return;
  NodalFunction& limits = *limits_;
  const bool moves = (limits.inputs() & dsl::mask(dsl::Input::t)) != 0;
  std::copy_n(times, count, ranges.times.begin());
  if (std::exchange(ranges.count, 0) == count && !moves) {
    ranges.count = count;
    return;
  }
  ranges.of_rows.assign(bounded_.size() * count, {-infinity, infinity, 0, 0});
  const auto narrow = [&](int k, int entry) {
    Range& range = ranges.of_rows[static_cast<std::size_t>(places_[entry]) * count + k];
    const double value = values_[entry];
    const auto place = [&] { return describe_place(bounded_[places_[entry]], times[k]); };
    if (std::isnan(value) || value == (is_upper_[entry] != 0 ? -infinity : infinity)) {
      refuse("{}: is {} at {}", limits.key_of(entry), value, place());
    }
    if (is_upper_[entry] != 0 && value < range.upper)
      range = {range.lower, value, range.lower_entry, entry};
    if (is_upper_[entry] == 0 && value > range.lower)
      range = {value, range.upper, entry, range.upper_entry};
    if (range.lower <= range.upper) return;
    if (range.lower - range.upper > rounding * std::abs(range.lower)) {
      refuse("{}: is {:.6g} at {}, which is above {} = {:.6g}", limits.key_of(range.lower_entry),
             range.lower, place(), limits.key_of(range.upper_entry), range.upper);
    }
    range.upper = range.lower;
  };
  context_.rows.comm().agree([&] {
    for (int k = 0; k < count; ++k) {
      limits.evaluate(times[k], values_.data());
      for (int entry = 0; entry < limits.size(); ++entry) narrow(k, entry);
    }
  });
  ranges.count = count;
}

void Constraints::begin(const Step& step, std::vector<double> diagonal) {
  const RowMap& rows = context_.rows;
  const int m = rows.unknowns();
  std::vector<double> sums(2 * static_cast<std::size_t>(m));  // of the usable entries, and of ones
  for (int row = 0; row < rows.halo().owned(); ++row) {
    if (!std::isnormal(diagonal[row])) continue;
    sums[rows.unknown_of(row)] += diagonal[row];
    ++sums[m + rows.unknown_of(row)];
  }
  rows.comm().sum(sums.data(), 2 * m);
  const auto mean = [&](int k) { return sums[m + k] > 0 ? sums[k] / sums[m + k] : 1; };
  for (int row = 0; row < rows.size(); ++row) {
    if (!std::isnormal(diagonal[row])) diagonal[row] = mean(rows.unknown_of(row));
  }
  weights_ = std::move(diagonal);
  // A Jacobian outlives its step, so the ties keep their first weights.
  for (int k = 0; k < m && has_ties_ && !ties_are_weighed_; ++k) tie_weights_[k] = mean(k);
  ties_are_weighed_ = true;
  std::fill(held_.begin(), held_.end(), 0);
  evaluate(step.times.data(), step.stages(), in_step_);
}

void Constraints::apply(const StageState& state, double* residual) {
  const std::ptrdiff_t s = state.stages;
  for (const int row : tied_rows_) std::fill_n(residual + row * s, s, 0.0);
  for (const auto& tie : ties_) tie->add_vector(state, residual);
  for (const int row : tied_rows_) {
    const double weight = tie_weights_[context_.rows.unknown_of(row)];
    std::for_each_n(residual + row * s, s, [weight](double& value) { value *= weight; });
  }
  std::fill(held_.begin(), held_.end(), 0);
  for_each_free(in_step_, [&](int row, int stage, const Range& range) {
    double& f = residual[row * s + stage];
    const double u = state.values[row * s + stage];
    const double most = weights_[row] * (u - range.lower),
                 least = weights_[row] * (u - range.upper);
    if (!(f > most || f < least)) return;
    f = std::clamp(f, least, most);
    held_[row] |= 1U << stage;
  });
}

void Constraints::clip(const Ranges& ranges, double* values) const {
  if (!has_bounds_) return;
  for_each_free(ranges, [&](int row, int k, const Range& range) {
    double& value = values[std::ptrdiff_t{row} * ranges.count + k];
    value = std::clamp(value, range.lower, range.upper);
  });
  context_.rows.halo().update(values, ranges.count);
}

void Constraints::clip(double* stages) { clip(in_step_, stages); }

void Constraints::check_dirichlet_data(const double* stages) {
  if (!limits_) return;
  const NodalFunction& limits = *limits_;
  const RowMap& rows = context_.rows;
  const std::ptrdiff_t s = in_step_.count;
  std::vector<double> sizes(rows.unknowns(), 1e-3);  // lets sin(pi) pass as 0 on a zero solution
  for (int row = 0; row < rows.size(); ++row) {
    double& size = sizes[rows.unknown_of(row)];
    size = std::max(size, std::abs(stages[row * s + s - 1]));
  }
  rows.comm().max(sizes.data(), rows.unknowns());
  rows.comm().agree([&] {
    for (std::size_t i = free_count_ * s; i < in_step_.of_rows.size(); ++i) {
      const int row = bounded_[i / s];
      if (row < rows.halo().size()) continue;  // a tie is met only as well as Newton converges
      const Range& range = in_step_.of_rows[i];
      const double u = stages[row * s + i % s], slack = rounding * sizes[rows.unknown_of(row)];
      if (u >= range.lower - slack && u <= range.upper + slack) continue;
      const bool below = u < range.lower;
      refuse("{}: is {:.6g} at {}, but the Dirichlet data of boundary.{} set {:.6g} there",
             limits.key_of(below ? range.lower_entry : range.upper_entry),
             below ? range.lower : range.upper, describe_place(row, in_step_.times[i % s]),
             context_.model.parts[rows.fixed_parts()[row - rows.halo().size()]].name, u);
    }
  });
}

void Constraints::project(double t, double* u) {
  if (empty()) return;
  evaluate(&t, 1, at_one_time_);
  clip(at_one_time_, u);
  // One tie may read another.
  for (int sweep = 1; sweep < context_.rows.unknowns() && !tied_rows_.empty(); ++sweep) {
    const Array<double> state(u, u + context_.rows.size());
    Array<double> gaps(state.size());
    for (const auto& tie : ties_) tie->add_vector({1, &t, state.data()}, gaps.data());
    for (const int row : tied_rows_) u[row] -= std::isfinite(gaps[row]) ? gaps[row] : 0;
  }
  if (has_ties_) context_.rows.halo().update(u);
}

void Constraints::relieve(double t, const double* u, double* space_term) {
  for (const int row : tied_rows_) space_term[row] = 0;
  evaluate(&t, 1, at_one_time_);
  for_each_free(at_one_time_, [&](int row, int, const Range& range) {
    double& push = space_term[row];
    if ((u[row] <= range.lower && push > 0) || (u[row] >= range.upper && push < 0)) push = 0;
  });
}

}  // namespace paraflux
