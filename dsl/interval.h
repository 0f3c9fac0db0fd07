// Bounds on expressions over a span of time, and the bisection of such spans.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "dsl/graph.h"

namespace paraflux::dsl {

/// Bounds on what a tape computes, roundings included, so they are not widened, and one time gives
/// one number. They cover the part where the value is defined, and are NaN if there is none.
struct Interval {
  double lower, upper;
  bool is_point() const { return lower == upper; }
  bool is_undefined() const { return std::isnan(lower); }
};

/// Time, and then the coordinates.
using Box = std::array<Interval, 1 + max_dimension>;

/// Encloses nodes of a graph. Position ranges over a box, and the solution and fields are unknown.
class Enclosures {
 public:
  Enclosures(const Graph& graph, std::vector<double> lower, std::vector<double> upper);

  /// Encloses all that does not depend on time. The graph is complete by then.
  void set_parameters(const std::vector<double>& parameters);

  /// The nodes that enclose() must visit for the sake of `roots`, if those inputs vary.
  std::vector<Node> plan(const std::vector<Node>& roots, InputMask varying = mask(Input::t)) const;

  void enclose(const std::vector<Node>& plan, double from, double to);
  /// For a plan in which position varies too. It replaces the bounds on position.
  void enclose(const std::vector<Node>& plan, const Box& box);
  Interval operator[](Node node) const { return intervals_[node]; }

 private:
  Interval of_operation(const Operation& operation) const;
  Interval of_call(const Operation& call) const;

  const Graph& graph_;
  std::vector<double> lower_, upper_;
  std::vector<Interval> intervals_;
};

/// The double that has as many others on each side within [a, b], so that bisection ends after 64
/// halvings at any scale. It is `a` when b is the next one.
double middle(double a, double b);
/// The next double that is not subnormal.
double successor(double x);

/// What is known of a property on a span at whose start it holds.
enum class Verdict {
  holds,
  fails_for_good,  // if it fails at all, it fails from there to the end
  unknown,
};

/// The last time before `holds(t)`, which is true at `from`, first fails in (from, to]. Each call
/// of `judge(a, b)` uses up the budget; when that is gone, spans are judged by their ends alone.
template <typename Holds, typename Judge>
std::optional<double> last_before_failure(double from, double to, int& budget, Holds holds,
                                          Judge judge) {
  std::array<double, 66> ends;  // of the spans that wait, the earliest last
  int waiting = 0;
  ends[waiting++] = to;
  while (waiting > 0) {
    double end = ends[waiting - 1];
    const double half = middle(from, end);
    const Verdict verdict =
        half == from || --budget < 0 ? Verdict::fails_for_good : judge(from, end);
    if (verdict == Verdict::unknown) {
      ends[waiting++] = half;
    } else if (verdict == Verdict::holds || holds(end)) {
      from = ends[--waiting];
    } else {
      for (double t = half; t != from; t = middle(from, end)) (holds(t) ? from : end) = t;
      return from;
    }
  }
  return std::nullopt;
}

}  // namespace paraflux::dsl
