#include "lib/solve/nodal_laws.h"

#include <algorithm>
#include <cmath>

#include "lib/model/jumps.h"
#include "lib/model/nodal.h"
#include "lib/solve/terms.h"

namespace paraflux {
namespace {

using dsl::Input;

/// G may exceed its tangent by this factor, or fall short by it, before a law counts as kinked.
constexpr double leeway = 1.5;
/// Neighbours move along with a node, so only this part of its conductance holds it back.
constexpr double shared_coupling = 0.02;
/// Moves below this part of both the tolerance and the value are not looked at.
constexpr double negligible_move = 1e-3;
/// The factor by which a node may lose its conductivity in one move.
constexpr double largest_loss = 4;
constexpr int most_bisections = 60;

bool is_nonlinear(dsl::Graph& graph, dsl::Node node, dsl::Variable u) {
  return graph.depends_on(graph.derivative(node, u), u);
}

}  // namespace

NodalLaws::NodalLaws(const Model& model, const RowMap& rows, const std::vector<Field>& fields)
    : rows_(rows), fields_(fields) {
  dsl::Graph graph = model.graph;
  const std::vector<int> regions = node_regions(model, rows.space());
  for (int r = 0; r < static_cast<int>(model.regions.size()); ++r) {
    for (int k = 0; k < rows.unknowns(); ++k) {
      const std::size_t before = laws_.size();
      add_law(graph, model.regions[r].equations[k], k);
      for (int row = 0; laws_.size() > before && row < rows.halo().owned(); ++row) {
        if (rows.unknown_of(row) != k || regions[rows.node_of(row)] != r) continue;
        laws_.back().rows.push_back(row);
      }
    }
  }
  set_parameters(model.parameters);
}

void NodalLaws::add_law(dsl::Graph& graph, const Equation& equation, int unknown) {
  const dsl::Variable u{Input::u, unknown};
  const dsl::Node zero = graph.constant(0);
  std::vector<dsl::Node> terms(outputs, zero);
  terms[source] = at_rest(graph, equation.source.node);
  if (equation.storage) terms[storage] = equation.storage->node;
  if (equation.capacity && !graph.depends_on(equation.capacity->node, u)) {
    terms[storage] = graph.multiply(at_rest(graph, equation.capacity->node), graph.variable(u));
  }
  for (int axis = 0; axis < static_cast<int>(equation.flux.size()); ++axis) {
    const dsl::Node component = equation.flux[axis], resting = at_rest(graph, component);
    const dsl::Node own =
        graph.derivative(component, {Input::p, dsl::gradient_index(unknown, axis)});
    if ((graph.inputs(own) & dsl::mask(Input::p)) != 0) return;  // tempering.h sees to such a flux
    terms[conductivity] = graph.add(terms[conductivity], own);
    terms[drift] = graph.add(terms[drift], graph.make(dsl::Op::abs, resting));
  }
  const bool nonlinear_storage = is_nonlinear(graph, terms[storage], u);
  if (!nonlinear_storage && !is_nonlinear(graph, terms[source], u) &&
      !graph.depends_on(terms[conductivity], u)) {
    return;
  }
  const auto has_kink = [&](Output output) {
    return may_jump(graph, graph.derivative(terms[output], u), dsl::mask(Input::u));
  };
  may_be_steep_ = may_be_steep_ || nonlinear_storage || has_kink(source) || has_kink(conductivity);
  Law& law = laws_.emplace_back(Law{dsl::Tape(graph, terms, std::vector{u}), unknown, {}, {}});
  for (int k = 0; k < rows_.unknowns(); ++k) {
    if (k != unknown && any_reads(graph, terms, {Input::u, k})) law.other_unknowns.push_back(k);
  }
}

void NodalLaws::set_parameters(const std::vector<double>& parameters) {
  for (Law& law : laws_) law.tape.set_parameters(parameters);
}

/// Finds each node's distance to its nearest neighbour, and makes room for a batch.
void NodalLaws::measure_cells() {
  const Space& space = rows_.space();
  const Mesh& mesh = space.mesh();
  const int d = mesh.dimension;
  inverse_spacings_.assign(space.size(), 0);
  for (int c = 0; c < mesh.cell_count(); ++c) {
    double shortest = HUGE_VAL;
    for (int a = 0; a <= d; ++a) {
      for (int b = 0; b < a; ++b) {
        const double *from = mesh.vertex(mesh.cell(c)[a]), *to = mesh.vertex(mesh.cell(c)[b]);
        double square = 0;
        for (int i = 0; i < d; ++i) square += (to[i] - from[i]) * (to[i] - from[i]);
        shortest = std::min(shortest, square);
      }
    }
    const double inverse = space.element().degree() / std::sqrt(shortest);
    for (int n = 0; n < space.element().size(); ++n) {
      double& own = inverse_spacings_[space.nodes_of(c)[n]];
      own = std::max(own, inverse);
    }
  }
  inputs_.resize(rows_.unknowns() + fields_.size() + d + 1);
  for (const Column& column : inputs_) input_columns_.push_back(column.data());
  results_.resize(2 * outputs);
}

/// Fills `results_` for up to a batch of moves, each taken by part(move).
template <typename Part>
void NodalLaws::evaluate(const Context& context, const Move* moves, int count, const Part& part) {
  const Law& law = context.law;
  const std::ptrdiff_t d = rows_.space().mesh().dimension, s = context.step.stages();
  const int first_field = rows_.unknowns(),
            first_axis = first_field + static_cast<int>(fields_.size());
  const auto fill = [&](int column, const auto& value) {
    for (int i = 0; i < count; ++i) inputs_[column][i] = value(moves[i]);
  };
  const auto reads = [&](Input input) { return (law.tape.inputs() & dsl::mask(input)) != 0; };
  const auto node = [&](const Move& move) { return rows_.node_of(move.row); };
  dsl::Points points;
  points.values = input_columns_.data();
  points.fields = input_columns_.data() + first_field;
  points.t = input_columns_.back();
  fill(law.unknown, [&](const Move& move) { return move.u + part(move) * move.dx; });
  for (const int k : law.other_unknowns) {
    fill(k, [&](const Move& move) { return context.x[rows_.row(node(move), k) * s + move.stage]; });
  }
  for (int f = first_field; reads(Input::field) && f < first_axis; ++f) {
    fill(f, [&](const Move& move) { return fields_[f - first_field].value_at_node(node(move)); });
  }
  for (int axis = 0; reads(Input::x) && axis < d; ++axis) {
    fill(first_axis + axis,
         [&](const Move& move) { return rows_.space().coordinates()[node(move) * d + axis]; });
    points.x[axis] = input_columns_[first_axis + axis];
  }
  if (reads(Input::t)) {
    fill(first_axis + d, [&](const Move& move) { return context.step.times[move.stage]; });
  }
  std::array<double*, 2 * outputs> results{};
  for (int i = 0; i < 2 * outputs; ++i) results[i] = results_[i].data();
  law.tape.differentiate(count, points, results.data(), results.data() + outputs);
}

/// G' for each unit of volume, at a point of `results_`. A source that grows with u adds nothing.
double NodalLaws::slope(const Context& context, const Move& move, int point,
                        double coupling) const {
  const double inverse = inverse_spacings_[rows_.node_of(move.row)];
  const auto of = [&](Output output) { return results_[outputs + output][point]; };
  return context.shifts[move.stage] * std::abs(of(storage)) + std::max(-of(source), 0.0) +
         inverse * (std::abs(of(drift)) +
                    2 * coupling * inverse * std::abs(results_[conductivity][point]));
}

/// |G| after a part of the move, which a point of `results_` holds.
double NodalLaws::gain(const Context& context, const Move& move, int point, double part) const {
  const double inverse = inverse_spacings_[rows_.node_of(move.row)];
  const auto change = [&](Output output) { return results_[output][point] - move.start[output]; };
  const double conducted =
      (std::abs(move.start[conductivity]) + std::abs(results_[conductivity][point])) *
      std::abs(part * move.dx);
  return context.shifts[move.stage] * std::abs(change(storage)) +
         std::max(move.dx > 0 ? -change(source) : change(source), 0.0) +
         inverse * (std::abs(change(drift)) + shared_coupling * inverse * conducted);
}

/// Whether the move, as far as a point of `results_`, loses so much of both its conductivity and
/// its capacity that nothing would bring it back, as in soil that dries out.
bool NodalLaws::cuts_off(const Move& move, int point) const {
  return largest_loss * std::abs(results_[conductivity][point]) <
             std::abs(move.start[conductivity]) &&
         std::abs(results_[outputs + storage][point]) < move.capacity;
}

/// Empties `moves_`. Those that go too far are kept for bisect().
void NodalLaws::sort_out(const Context& context, Array<double>& missed) {
  const int count = static_cast<int>(moves_.size());
  evaluate(context, moves_.data(), count, [](const Move&) { return 0.0; });
  for (int i = 0; i < count; ++i) {
    Move& move = moves_[i];
    for (int j = 0; j < outputs; ++j) move.start[j] = results_[j][i];
    move.capacity = std::abs(results_[outputs + storage][i]);
    move.predicted = slope(context, move, i, shared_coupling) * std::abs(move.dx);
  }
  evaluate(context, moves_.data(), count, [](const Move&) { return 1.0; });
  for (int i = 0; i < count; ++i) {
    const Move& move = moves_[i];
    const double gained = gain(context, move, i, 1);
    if (!(move.predicted > 0 && std::isfinite(move.predicted + gained))) continue;
    if (gained > leeway * move.predicted || cuts_off(move, i)) {
      too_long_.push_back(move);
      too_long_.back().was_cut_off = cuts_off(move, i);
    } else if (leeway * gained < move.predicted) {  // it leaves a steep part, and will go further
      const double further = (move.predicted - gained) / slope(context, move, i, 1);
      missed[context.place(move)] = std::isfinite(further) ? further : move.dx;
      missed_any_ = true;
    }
  }
  moves_.clear();
}

/// Empties `too_long_`. Each move ends where G has reached its prediction, within the leeway.
void NodalLaws::bisect(const Context& context, double* dx, Array<double>& missed) {
  const auto middle = [](const Move& move) { return 0.5 * (move.low + move.high); };
  for (int round = 1; !too_long_.empty(); ++round) {
    std::size_t kept = 0;
    for (std::size_t first = 0; first < too_long_.size(); first += batch) {
      const int count = static_cast<int>(std::min<std::size_t>(batch, too_long_.size() - first));
      evaluate(context, &too_long_[first], count, middle);
      for (int i = 0; i < count; ++i) {
        Move move = too_long_[first + i];
        const double gained = gain(context, move, i, middle(move));
        const bool is_cut_off = cuts_off(move, i),
                   too_short = !is_cut_off && gained < move.predicted;
        const bool has_stopped_short = too_short && move.was_cut_off;
        move.was_cut_off = is_cut_off;
        (too_short ? move.low : move.high) = middle(move);
        const bool has_arrived = !too_short && !is_cut_off && gained <= leeway * move.predicted;
        if (has_stopped_short) move.high = move.low;
        if (!has_arrived && !has_stopped_short && round < most_bisections) {
          too_long_[kept++] = move;
          continue;
        }
        dx[context.place(move)] = move.high * move.dx;
        missed[context.place(move)] = (1 - move.high) * move.dx;
        missed_any_ = true;
      }
    }
    too_long_.resize(kept);
  }
}

bool NodalLaws::limit(const Step& step, const ErrorNorm& norm, const double* x, double* dx,
                      Array<double>& missed) {
  if (inputs_.empty()) measure_cells();
  const int s = step.stages();
  assign_zeros(missed, static_cast<std::size_t>(rows_.halo().owned()) * s);
  missed_any_ = false;
  for (const Law& law : laws_) {
    Context context{law, step, x, {}};
    for (int i = 0; i < s; ++i)
      context.shifts[i] = std::abs(step.tableau->inverse[i * s + i]) / step.tau;
    for (const int row : law.rows) {
      for (int i = 0; i < s; ++i) {
        const std::size_t place = static_cast<std::size_t>(row) * s + i;
        const double scale = std::min(1 / norm.weights()[row], std::abs(x[place]));
        if (std::abs(dx[place]) <= negligible_move * scale) continue;
        moves_.push_back({row, i, x[place], dx[place], {}});
        if (moves_.size() == batch) sort_out(context, missed);
      }
    }
    if (!moves_.empty()) sort_out(context, missed);
    bisect(context, dx, missed);
  }
  return missed_any_;
}

}  // namespace paraflux
