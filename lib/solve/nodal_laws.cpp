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
/// Laws that each stay within this part of their tangents leave G within the leeway.
constexpr double straightness = 0.25;
constexpr double round_off = 1e-15;  // of their values

bool is_nonlinear(dsl::Graph& graph, dsl::Node node, dsl::Variable u) {
  return graph.depends_on(graph.derivative(node, u), u);
}

}  // namespace

NodalLaws::NodalLaws(const FormContext& context) : form_context_(context), rows_(context.rows) {
  const Model& model = context.model;
  const RowMap& rows = context.rows;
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
}

void NodalLaws::add_law(dsl::Graph& graph, const Equation& equation, int unknown) {
  const dsl::Variable u{Input::u, unknown};
  const dsl::Node zero = graph.constant(0);
  std::vector<dsl::Node> terms(outputs, zero);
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
  terms[source] = at_rest(graph, equation.source.node);
  for (const Output output : {storage, source, drift}) {
    if (!graph.depends_on(terms[output], u)) terms[output] = zero;  // only its change counts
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
  Law& law = laws_.emplace_back(Law{NodalTape(form_context_, graph, terms, unknown), {}, {}});
  for (const Output output : {storage, source, drift, conductivity}) {
    if (graph.depends_on(terms[output], u)) law.varying.push_back(output);
  }
}

void NodalLaws::refresh_parameters() {
  for (Law& law : laws_) law.tape.refresh_parameters();
}

/// Finds each node's distance to its nearest neighbour.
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
}

/// G' for each unit of volume. A source that grows with u adds nothing.
double NodalLaws::slope(const Context& context, const Move& move, const Results& at, int point,
                        double coupling) const {
  const double inverse = inverse_spacings_[rows_.node_of(move.row)];
  const auto of = [&](Output output) { return at.slopes[output][point]; };
  return context.shifts[move.stage] * std::abs(of(storage)) + std::max(-of(source), 0.0) +
         inverse * (std::abs(of(drift)) +
                    2 * coupling * inverse * std::abs(at.values[conductivity][point]));
}

/// |G| after a part of the move, where the laws are `at`.
double NodalLaws::gain(const Context& context, const Move& move, const Results& at, int point,
                       double part) const {
  const double inverse = inverse_spacings_[rows_.node_of(move.row)];
  const auto change = [&](Output output) { return at.values[output][point] - move.start[output]; };
  const double conducted =
      (std::abs(move.start[conductivity]) + std::abs(at.values[conductivity][point])) *
      std::abs(part * move.dx);
  return context.shifts[move.stage] * std::abs(change(storage)) +
         std::max(move.dx > 0 ? -change(source) : change(source), 0.0) +
         inverse * (std::abs(change(drift)) + shared_coupling * inverse * conducted);
}

/// Whether the move, as far as `at`, loses so much of both its conductivity and its capacity that
/// nothing would bring it back, as in soil that dries out.
bool NodalLaws::cuts_off(const Move& move, const Results& at, int point) {
  return largest_loss * std::abs(at.values[conductivity][point]) <
             std::abs(move.start[conductivity]) &&
         std::abs(at.slopes[storage][point]) < move.capacity;
}

/// For the laws at the end of the move. One that goes too far is kept for bisect().
void NodalLaws::judge(const Context& context, const Move& move, const Results& at, int point,
                      Array<double>& missed) {
  const double gained = gain(context, move, at, point, 1);
  if (!(move.predicted > 0 && std::isfinite(move.predicted + gained))) return;
  if (gained > leeway * move.predicted || cuts_off(move, at, point)) {
    too_long_.push_back(move);
    too_long_.back().was_cut_off = cuts_off(move, at, point);
  } else if (leeway * gained < move.predicted) {  // it leaves a steep part, and will go further
    const double further = (move.predicted - gained) / slope(context, move, at, point, 1);
    missed[context.place(move)] = std::isfinite(further) ? further : move.dx;
    missed_any_ = true;
  }
}

/// Judges the moves of a batch of rows, but for the many along which all laws are nearly straight.
void NodalLaws::sort_out(const Context& context, const RowPoints& points, const ErrorNorm& norm,
                         const double* dx, Array<double>& missed) {
  const int s = context.state.stages, count = points.count * s;
  NodalTape::Column own_room, move_room, ends, bends{};
  const double* const u = NodalTape::gather(points, s, context.state.values, own_room);
  const double* const moves = NodalTape::gather(points, s, dx, move_room);
#pragma omp simd
  for (int i = 0; i < count; ++i) ends[i] = u[i] + moves[i];
  Results start, end;
  context.law.tape.evaluate(points, context.state, u, start);
  context.law.tape.evaluate(points, context.state, ends.data(), end);
  bool any = false;
  for (const Output output : context.law.varying) {
    const bool is_slope = output == conductivity;  // of G already
    const LawMoves law{start.values[output].data(),
                       end.values[output].data(),
                       is_slope ? nullptr : start.slopes[output].data(),
                       moves,
                       straightness,
                       is_slope ? straightness : round_off};
    any |= assembly_kernels_in_use().find_bends(count, law, bends.data());
  }
  if (!any) return;
  for (int i = 0; i < count; ++i) {
    if (!(bends[i] > 0)) continue;
    Move move{points.rows[i / s], i % s, u[i], moves[i], {}};
    const double scale = std::min(1 / norm.weights()[move.row], std::abs(move.u));
    if (std::abs(move.dx) <= negligible_move * scale) continue;
    for (int j = 0; j < outputs; ++j) move.start[j] = start.values[j][i];
    move.capacity = std::abs(start.slopes[storage][i]);
    move.predicted = slope(context, move, start, i, shared_coupling) * std::abs(move.dx);
    judge(context, move, end, i, missed);
  }
}

/// Empties `too_long_`. Each move ends where G has reached its prediction, within the leeway.
void NodalLaws::bisect(const Context& context, double* dx, Array<double>& missed) {
  const auto middle = [](const Move& move) { return 0.5 * (move.low + move.high); };
  std::array<int, batch> rows, stages;
  NodalTape::Column values;
  Results at;
  for (int round = 1; !too_long_.empty(); ++round) {
    std::size_t kept = 0;
    for (std::size_t first = 0; first < too_long_.size(); first += batch) {
      const int count = static_cast<int>(std::min<std::size_t>(batch, too_long_.size() - first));
      for (int i = 0; i < count; ++i) {
        const Move& move = too_long_[first + i];
        rows[i] = move.row, stages[i] = move.stage, values[i] = move.u + middle(move) * move.dx;
      }
      context.law.tape.evaluate({rows.data(), count, stages.data()}, context.state, values.data(),
                                at);
      for (int i = 0; i < count; ++i) {
        Move move = too_long_[first + i];
        const double gained = gain(context, move, at, i, middle(move));
        const bool is_cut_off = cuts_off(move, at, i),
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
  if (inverse_spacings_.empty()) measure_cells();
  const int s = step.stages();
  assign_zeros(missed, static_cast<std::size_t>(rows_.halo().owned()) * s);
  missed_any_ = false;
  for (const Law& law : laws_) {
    Context context{law, {s, step.times.data(), x}, {}};
    for (int i = 0; i < s; ++i)
      context.shifts[i] = std::abs(step.tableau->inverse[i * s + i]) / step.tau;
    for (std::size_t first = 0, most = batch / s; first < law.rows.size(); first += most) {
      const int count = static_cast<int>(std::min(most, law.rows.size() - first));
      sort_out(context, {&law.rows[first], count}, norm, dx, missed);
    }
    bisect(context, dx, missed);
  }
  return missed_any_;
}

}  // namespace paraflux
