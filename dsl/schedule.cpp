#include "dsl/schedule.h"

#include <algorithm>
#include <cmath>

#include "dsl/error.h"
#include "dsl/pulse.h"
#include "dsl/spot.h"
#include "dsl/tape.h"

namespace paraflux::dsl {
namespace {

constexpr double horizon = 1e100;         // stands for an infinite time; its cube is still finite
constexpr int budget_for_each = 4000;     // enclosures of one condition in one search
constexpr double undefined_branch = 0.5;  // unlike any sign, truth, piece or whole number
constexpr std::size_t max_planned = 1'000'000;  // operations in all conditions

/// A condition on time. Its branch is monotone in `argument`.
struct Condition {
  Node indicator;      // its value is the branch; with a table, the argument
  const Table* table;  // or null
  Node argument;
  Node slope;  // the argument's derivative in time
  bool jump;
  std::vector<Node> plan, plan_with_slope;
};

double finite_end(double from, double to) {
  return std::isinf(to) ? std::max(horizon, std::min(2 * from, 1e308)) : to;
}

}  // namespace

struct Schedule::State {
  State(const std::vector<double>& lower, const std::vector<double>& upper)
      : enclosures(graph, lower, upper) {}

  /// Notes the condition that the node switches on, if it does.
  void watch(Node node) {
    const Operation operation = graph[node];
    const auto [a, b, unused] = operation.operands;
    const Op op = operation.op;
    const bool two_sided = is_comparison(op) || op == Op::min || op == Op::max;
    const bool jump = is_step(op) || op == Op::atan2 || op == Op::mod || operation.order > 0;
    if (!jump && !two_sided && op != Op::abs && op != Op::table) return;
    const Node argument = two_sided ? graph.subtract(a, b) : op == Op::mod ? graph.divide(a, b) : a;
    if ((graph.inputs(argument) & ~mask(Input::parameter)) != mask(Input::t)) return;
    const Node slope = graph.derivative(argument, {Input::t});
    planned += graph.reachable({argument, slope}).size();
    if (planned > max_planned) {
      throw SizeError("the expressions nest too many conditions on t; use a table instead");
    }
    if (graph.constant_value(slope) == 0) return;  // `and`, `or`: only their operands switch

    const Node indicator = op == Op::table   ? argument
                           : op == Op::equal ? graph.make(Op::sign, argument)
                           : op == Op::mod   ? graph.make(Op::floor, argument)
                           : is_step(op)
                               ? node
                               : graph.make(Op::less, a, two_sided ? b : graph.constant(0));
    conditions.push_back({indicator, operation.table.get(), argument, slope, jump,
                          enclosures.plan({indicator}), enclosures.plan({indicator, slope})});
  }

  /// The branch in the last enclosure, if there is only one.
  std::optional<double> branch(const Condition& condition) const {
    Interval range = enclosures[condition.indicator];
    if (range.is_undefined()) return undefined_branch;
    if (condition.table != nullptr) {
      range = {condition.table->branch(range.lower), condition.table->branch(range.upper)};
    }
    return range.is_point() ? std::optional(range.lower) : std::nullopt;
  }

  std::optional<double> branch_at(const Condition& condition, double t) {
    enclosures.enclose(condition.plan, t, t);
    return branch(condition);
  }

  /// Whether the condition makes a value jump between two neighbouring times.
  bool jumps(const Condition& condition, const Switch& at) {
    if (!condition.jump && (condition.table == nullptr || condition.table->jumps().empty())) {
      return false;
    }
    const std::optional<double> old_branch = branch_at(condition, at.before);
    const double old_argument = enclosures[condition.indicator].lower;
    if (old_branch == branch_at(condition, at.after)) return false;
    if (condition.jump) return true;
    const double argument = enclosures[condition.indicator].lower;
    return condition.table->jumps_within(std::min(old_argument, argument),
                                         std::max(old_argument, argument));
  }

  /// The argument must be continuous on [from, to], but for poles.
  std::optional<double> last_before_switch(const Condition& condition, double from, double to) {
    const std::optional<double> first = branch_at(condition, from);
    const auto judge = [&](double a, double b) {
      enclosures.enclose(condition.plan_with_slope, a, b);
      if (branch(condition) == first) return Verdict::holds;
      const auto [lower, upper] = enclosures[condition.slope];
      const bool monotone = (lower >= 0 || upper <= 0) && std::isfinite(upper - lower);
      return monotone ? Verdict::fails_for_good : Verdict::unknown;
    };
    int budget = budget_for_each;
    return last_before_failure(
        from, to, budget, [&](double t) { return branch_at(condition, t) == first; }, judge);
  }

  /// How the time moves with each parameter, if the argument is to keep its value.
  std::vector<double> drift(const Condition& condition, double t) const {
    std::vector<Variable> by{{Input::t}};
    for (const Node node : graph.reachable({condition.argument})) {
      const bool is_parameter = graph[node].op == Op::variable && graph.is_uniform(node);
      if (is_parameter) by.push_back(graph[node].variable);
    }
    Tape tape(graph, {condition.argument}, by);
    tape.set_parameters(parameters);
    using Lanes = std::array<double, point_padding>;
    const Lanes time{t};
    std::vector<Lanes> slopes(by.size());
    std::vector<double*> arrays(by.size());
    for (std::size_t j = 0; j < by.size(); ++j) arrays[j] = slopes[j].data();
    Points points;
    points.t = time.data();
    tape.differentiate(1, points, nullptr, arrays.data());
    std::vector<double> result(parameters.size());
    for (std::size_t j = 1; j < by.size(); ++j) {
      if (slopes[j][0] != 0) result[by[j].index] = -slopes[j][0] / slopes[0][0];
    }
    return result;
  }

  Graph graph{Simplify::no};  // so that it rounds as the original does
  Enclosures enclosures;
  std::vector<Condition> conditions;  // each after those inside its argument
  std::vector<double> parameters;
  std::size_t planned = 0;
  std::vector<Node> pulse_nodes, pulse_plan;
  std::unique_ptr<Spots> spots;
};

Schedule::Schedule(const Graph& graph, const std::vector<Node>& roots,
                   const std::vector<double>& lower, const std::vector<double>& upper) {
  std::vector<Node> timed;
  std::copy_if(roots.begin(), roots.end(), std::back_inserter(timed),
               [&](Node root) { return (graph.inputs(root) & mask(Input::t)) != 0; });
  if (timed.empty()) return;
  state_ = std::make_unique<State>(lower, upper);
  Graph& own = state_->graph;
  std::vector<Node> renamed(graph.size(), no_node);
  for (const Node node : graph.reachable(timed)) renamed[node] = own.copy(graph[node], renamed);
  for (Node& root : timed) root = renamed[root];
  const std::vector<Node> nodes = state_->enclosures.plan(timed);
  for (const Node node : nodes) state_->watch(node);
  state_->pulse_nodes = pulse_candidates(own, nodes);
  state_->pulse_plan = state_->enclosures.plan(state_->pulse_nodes);
  state_->spots = std::make_unique<Spots>(own, state_->pulse_nodes, lower, upper);
  set_parameters({});
}

Schedule::Schedule(Schedule&& other) noexcept = default;
Schedule& Schedule::operator=(Schedule&& other) noexcept = default;
Schedule::~Schedule() = default;

void Schedule::set_parameters(const std::vector<double>& parameters) {
  parameter_count_ = parameters.size();
  if (!state_) return;
  state_->parameters = parameters;
  state_->enclosures.set_parameters(parameters);
  state_->spots->set_parameters(parameters);
}

std::optional<Switch> Schedule::next_switch(double from, double to) const {
  if (!state_ || !(from < to)) return std::nullopt;
  std::optional<Switch> found;
  for (const Condition& condition : state_->conditions) {
    // Stopping short of the earliest switch so far keeps this condition's argument continuous.
    const double end = found ? found->before : finite_end(from, to);
    if (const auto before = state_->last_before_switch(condition, from, end)) {
      found = Switch{*before, successor(*before), condition.jump};
    }
    if (found && !found->jump) found->jump = state_->jumps(condition, *found);
  }
  return found;
}

std::vector<double> Schedule::switch_slopes(const Switch& at) const {
  // The innermost condition that changes is the cause of the others.
  for (std::size_t i = 0; state_ && i < state_->conditions.size(); ++i) {
    const Condition& condition = state_->conditions[i];
    if (state_->branch_at(condition, at.before) != state_->branch_at(condition, at.after)) {
      return state_->drift(condition, at.before);
    }
  }
  return std::vector<double>(parameter_count_);
}

double Schedule::visible_until(double from, double to) const {
  if (!state_ || state_->pulse_nodes.empty() || !(from < to)) return to;
  const double end = finite_end(from, to);
  double until = first_pulse(state_->graph, state_->enclosures, state_->pulse_nodes,
                             state_->pulse_plan, from, end);
  until = state_->spots->visible_until(from, until);
  return until < end ? until : to;
}

}  // namespace paraflux::dsl
