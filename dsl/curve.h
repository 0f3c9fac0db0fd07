// A term as a function of one variable, and its division into spans that samples can resolve.
#pragma once

#include <optional>
#include <vector>

#include "dsl/interval.h"
#include "dsl/schedule.h"

namespace paraflux::dsl {

/// In its own graph the variable is t, so that a Schedule finds its kinks and jumps.
struct Curve {
  /// `term` reads parameters, and anything else only through the node `variable`.
  Curve(const Graph& source, Node term, Node variable);

  /// The curve in any graph, at arguments[0] and with parameter k as arguments[1 + k].
  Node apply(Graph& target, const std::vector<Node>& arguments) const;

  Graph graph;
  Node root;
  std::vector<Node> parameters;  // [its own index]: the node in the source
};

/// Whether `term` reads nothing but parameters, other than through the node `variable`, and calls
/// no function whose formula is hidden.
bool is_curve(const Graph& graph, Node term, Node variable);

/// The curve is smooth on [lower, upper]. The next span starts at `upper`, or just after it.
struct Span {
  double lower, upper;
  std::optional<Switch> end{};  // if one lies between this span and the next

  double centre() const { return lower + (upper - lower) / 2; }
  /// A few units in the last place of its ends.
  double rounding() const;
  /// The width below which no span is halved.
  double least_width() const;
  bool is_divisible() const { return upper - lower > least_width(); }
  Span first_half() const { return {lower, centre()}; }
  Span second_half() const { return {centre(), upper, end}; }
};

/// Divides a range at the curve's switches, and then until interval arithmetic shows that no peak
/// or front can hide between a dozen samples of a span that include its ends.
class Survey {
 public:
  /// The curve must outlive it.
  Survey(const Curve& curve, const std::vector<double>& parameters);

  /// Rising spans that cover the range; none if that takes more than max_spans().
  std::vector<Span> divide(double lower, double upper);

  std::size_t max_spans() const { return max_spans_; }
  const Schedule& schedule() const { return schedule_; }

 private:
  void bisect(const Span& span, int forks, std::vector<Span>& spans);
  bool hides_feature(const Span& span, int forks);
  bool passes_front(const Operation& operation) const;
  bool hides_extreme(const Operation& operation, Interval at_ends) const;

  const Graph& graph_;
  Node root_;
  Schedule schedule_;
  Enclosures enclosures_;
  std::vector<Node> plan_;
  std::size_t max_spans_;
};

}  // namespace paraflux::dsl
