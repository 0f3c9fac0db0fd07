#include "lib/analysis/evaluator.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>
#include <utility>

#include "lib/analysis/terms.h"

namespace paraflux {
namespace {

using dsl::Input;
using dsl::Op;

/// Within a straight cell; infinite for what is no polynomial.
double polynomial_degree(const dsl::Graph& graph, dsl::Node root, int space_degree) {
  std::map<dsl::Node, double> degrees;
  const auto degree_of = [&](dsl::Node node) -> double {
    if ((graph.inputs(node) & ~dsl::mask(Input::parameter, Input::t)) == 0) return 0;
    const dsl::Operation& operation = graph[node];
    const auto operand = [&](int i) { return degrees.at(operation.operands[i]); };
    switch (operation.op) {
      case Op::variable: {
        const Input input = operation.variable.input;
        return input == Input::u   ? space_degree
               : input == Input::p ? space_degree - 1
               : input == Input::x ? 1
                                   : HUGE_VAL;
      }
      case Op::negate:
        return operand(0);
      case Op::add:
      case Op::subtract:
        return std::max(operand(0), operand(1));
      case Op::multiply:
        return operand(0) + operand(1);
      case Op::divide:
        return operand(1) == 0 ? operand(0) : HUGE_VAL;
      case Op::power: {
        const double exponent = graph.constant_value(operation.operands[1]).value_or(0);
        return exponent >= 1 && exponent == std::floor(exponent) ? exponent * operand(0) : HUGE_VAL;
      }
      default:
        return HUGE_VAL;
    }
  };
  for (const dsl::Node node : graph.reachable({root})) degrees[node] = degree_of(node);
  return degrees.at(root);
}

}  // namespace

Evaluator::Evaluator(const Context& context, Formula formula)
    : context_(context),
      dimension_(context.mesh().dimension),
      formula_(std::move(formula)),
      programs_(context.model.regions.size()) {}

Evaluator::Evaluator(const Context& context, const dsl::Graph& graph, std::vector<dsl::Node> nodes)
    : Evaluator(context, Formula()) {
  graph_ = &graph;
  nodes_ = std::move(nodes);
}

void Evaluator::prepare(const Subset& subset) {
  std::vector<double> used(programs_.size());
  for (const Subset::Member& member : subset.members) {
    used[context_.model.cell_regions[member.cell]] = 1;
  }
  compile(std::move(used), subset.kind == Subset::Kind::facets);
}

void Evaluator::prepare(const Probes& probes) {
  std::vector<double> used(programs_.size());
  for (const int cell : probes.cells) used[context_.model.cell_regions[cell]] = 1;
  compile(std::move(used), false);
}

void Evaluator::compile(std::vector<double> regions_used, bool on_facets) {
  context_.comm().max(regions_used.data(), static_cast<int>(regions_used.size()));
  const dsl::InputMask allowed =
      dsl::mask(Input::u, Input::p, Input::t, Input::x, Input::field, Input::parameter) |
      (on_facets ? dsl::mask(Input::normal) : 0);
  for (std::size_t r = 0; r < programs_.size(); ++r) {
    if (regions_used[r] == 0 || programs_[r]) continue;
    dsl::Graph graph;
    programs_[r].emplace(make_program(graph, expression(static_cast<int>(r), allowed, graph)));
  }
}

dsl::Node Evaluator::expression(int region, dsl::InputMask allowed, dsl::Graph& graph) const {
  return nodes_.empty() ? parse_with_terms(graph, context_, region, formula_, allowed)
                        : graph.import(*graph_, nodes_[region]);
}

Evaluator::Program Evaluator::make_program(const dsl::Graph& graph, dsl::Node node) const {
  std::set<int> fields, unknowns;
  for (const dsl::Node part : graph.reachable({node})) {
    if (graph[part].op != dsl::Op::variable) continue;
    const auto [input, index] = graph[part].variable;
    if (input == Input::field) fields.insert(index);
    if (input == Input::u) unknowns.insert(index);
    if (input == Input::p) unknowns.insert(index / dsl::max_dimension);
  }
  return {dsl::Tape(graph, {node}, std::vector<dsl::Variable>()),
          {fields.begin(), fields.end()},
          {unknowns.begin(), unknowns.end()},
          (graph.inputs(node) & dsl::mask(Input::p)) != 0,
          polynomial_degree(graph, node, context_.space.element().degree()),
          std::nullopt};
}

std::optional<int> Evaluator::degree() const {
  constexpr double highest = 100;
  double most = 0;
  for (const std::optional<Program>& program : programs_) {
    if (program) most = std::max(most, program->degree);
  }
  return most <= highest ? std::optional(static_cast<int>(most)) : std::nullopt;
}

void Evaluator::lay_out() {
  const int unknowns = 2 * context_.unknowns(), fields = static_cast<int>(context_.fields.size());
  batch_.resize(field_row(fields) * batch_size);
  cell_values_.resize(unknowns * context_.space.element().size());
  gradient_rows_.resize(dsl::gradient_index(unknowns, 0));
  for (int k = 0; k < unknowns; ++k) {
    value_rows_.push_back(row(unknown_row(k)));
    for (int j = 0; j < dimension_; ++j) {
      gradient_rows_[dsl::gradient_index(k, j)] = row(unknown_row(k) + 1 + j);
    }
  }
  for (int field = 0; field < fields; ++field) field_rows_.push_back(row(field_row(field)));
}

void Evaluator::begin(double t, const Direction* direction) {
  direction_ = direction;
  if (batch_.empty()) lay_out();
  std::fill_n(row(t_row), batch_size, t);
  for (int region = 0; region < static_cast<int>(programs_.size()); ++region) {
    std::optional<Program>& program = programs_[region];
    if (!program) continue;
    program->tape.set_parameters(context_.model.parameters);
    if (direction != nullptr && !program->slope) {
      dsl::Graph graph;
      const dsl::Node node = expression(region, ~dsl::mask(Input::rate), graph);
      program->slope.emplace(graph, std::vector{node});
    }
    if (program->slope) program->slope->set_parameters(context_.model.parameters);
  }
  program_ = nullptr;
  count_ = 0;
}

void Evaluator::enter(int cell, const std::vector<double>& u, const Consumer& consume) {
  Program* program = &programs_[context_.model.cell_regions[cell]].value();
  if (program != program_) flush(consume);
  program_ = program;
  const int* nodes = context_.space.nodes_of(cell);
  const std::size_t size = context_.space.element().size(), width = context_.unknowns();
  for (const int k : program->unknowns) {
    for (std::size_t i = 0; i < size; ++i) cell_values_[k * size + i] = u[nodes[i] * width + k];
    for (std::size_t i = 0; direction_ != nullptr && i < size; ++i)
      cell_values_[(width + k) * size + i] = direction_->u[nodes[i] * width + k];
  }
}

void Evaluator::interpolate(int unknown, const Basis& basis, int point, const MappedPoint& at) {
  const double* values = &cell_values_[std::size_t(unknown) * basis.nodes];
  const auto combine = [&](const std::vector<double>& table, std::size_t line) {
    return std::inner_product(values, values + basis.nodes, &table[line * basis.nodes], 0.0);
  };
  row(unknown_row(unknown))[count_] = combine(basis.values, point);
  if (!program_->reads_gradients) return;
  std::array<double, max_dimension> gradient{};
  for (int i = 0; i < dimension_; ++i) {
    const double slope = combine(basis.gradients, i * basis.points + point);
    for (int j = 0; j < dimension_; ++j) gradient[j] += slope * at.inverse[i * dimension_ + j];
  }
  for (int j = 0; j < dimension_; ++j) row(unknown_row(unknown) + 1 + j)[count_] = gradient[j];
}

/// Completes the next point of the batch, whose weight and normal are in place.
void Evaluator::add(int cell, const Basis& basis, int point, const MappedPoint& at,
                    const Consumer& consume) {
  for (int j = 0; j < dimension_; ++j) row(x_row + j)[count_] = at.x[j];
  for (const int k : program_->unknowns) {
    interpolate(k, basis, point, at);
    if (direction_ != nullptr) interpolate(context_.unknowns() + k, basis, point, at);
  }
  for (const int field : program_->fields) {
    row(field_row(field))[count_] = context_.fields[field].value(cell, basis, point, at.x.data());
  }
  if (++count_ == batch_size) flush(consume);
}

void Evaluator::flush(const Consumer& consume) {
  if (count_ == 0) return;
  dsl::Points points;
  points.t = row(t_row);
  points.values = value_rows_.data();
  points.gradients = gradient_rows_.data();
  points.fields = field_rows_.data();
  for (int j = 0; j < dimension_; ++j) {
    points.x[j] = row(x_row + j);
    points.normal[j] = row(normal_row() + j);
  }
  double* values = row(values_row);
  if (direction_ != nullptr && program_->slope) {
    dsl::Points changes;
    changes.values = points.values + context_.unknowns();
    changes.gradients = points.gradients + dsl::gradient_index(context_.unknowns(), 0);
    program_->slope->evaluate(count_, points, *direction_, changes, &values);
  } else {
    program_->tape.evaluate(count_, points, &values);
  }
  consume(count_, values, row(weights_row));
  count_ = 0;
}

void Evaluator::evaluate(const Sites& sites, double t, const std::vector<double>& u,
                         const Consumer& consume, const Direction* direction) {
  const bool on_facets = sites.subset.kind == Subset::Kind::facets;
  begin(t, direction);
  for (const auto [cell, corner] : sites.subset.members) {
    const SitePattern& pattern = sites.patterns[corner];
    mapped_.resize(pattern.weights.size());
    pattern.map.map(cell, mapped_.data());
    enter(cell, u, consume);
    for (int point = 0; point < pattern.basis.points; ++point) {
      double measure = mapped_[point].volume;
      if (on_facets) {
        std::array<double, max_dimension> normal{};
        measure = facet_measure(mapped_[point], dimension_, corner, normal.data());
        for (int j = 0; j < dimension_; ++j) row(normal_row() + j)[count_] = normal[j];
      }
      row(weights_row)[count_] = measure * pattern.weights[point];
      add(cell, pattern.basis, point, mapped_[point], consume);
    }
  }
  flush(consume);
}

std::vector<double> Evaluator::evaluate(const Probes& probes, double t,
                                        const std::vector<double>& u, const Direction* direction) {
  std::vector<double> result(probes.total);
  auto place = probes.places.begin();
  const Consumer store = [&](int count, const double* values, const double*) {
    for (int i = 0; i < count; ++i) result[*place++] = values[i];
  };
  begin(t, direction);
  for (int i = 0; i < static_cast<int>(probes.cells.size()); ++i) {
    enter(probes.cells[i], u, store);
    add(probes.cells[i], probes.basis, i, probes.mapped[i], store);
  }
  flush(store);
  context_.comm().sum(result.data(), probes.total);
  return result;
}

}  // namespace paraflux
