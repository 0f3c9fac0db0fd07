#include "lib/analysis/evaluator.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace paraflux {
namespace {

using dsl::Input;

dsl::Scope scope_with_exact(const Settings& settings, const Region& region) {
  dsl::Scope scope = region.scope;
  const std::string name = "exact";
  if (scope.parameters.count(name) + scope.fields.count(name) + scope.tables.count(name) > 0) {
    return scope;
  }
  std::optional<Formula> exact = settings.unknowns[0].terms.exact;
  for (const RegionSettings& own : settings.regions) {
    if (own.name == region.name && own.terms[0].exact) exact = own.terms[0].exact;
  }
  if (exact) scope.definitions.emplace(name, dsl::Source{exact->key, exact->text});
  return scope;
}

}  // namespace

Evaluator::Evaluator(const Context& context, Formula formula)
    : context_(context), formula_(std::move(formula)), programs_(context.model.regions.size()) {}

Evaluator::Evaluator(const Context& context, std::vector<dsl::Node> nodes)
    : context_(context), nodes_(std::move(nodes)), programs_(context.model.regions.size()) {}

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
    if (nodes_.empty()) {
      dsl::Graph graph;
      const dsl::Scope scope = scope_with_exact(context_.settings, context_.model.regions[r]);
      const dsl::Node node =
          dsl::parse_scalar(graph, scope, {formula_.key, formula_.text}, allowed);
      programs_[r].emplace(make_program(graph, node));
    } else {
      programs_[r].emplace(make_program(context_.model.graph, nodes_[r]));
    }
  }
}

Evaluator::Program Evaluator::make_program(const dsl::Graph& graph, dsl::Node node) const {
  std::vector<int> fields;
  for (int field = 0; field < static_cast<int>(context_.fields.size()); ++field) {
    if (graph.depends_on(node, {Input::field, field})) fields.push_back(field);
  }
  return {dsl::Tape(graph, {node}, context_.mesh().dimension), std::move(fields),
          (graph.inputs(node) & dsl::mask(Input::p)) != 0};
}

void Evaluator::begin(double t) {
  const int fields = static_cast<int>(context_.fields.size());
  batch_.resize((fields_row + fields) * batch_size);
  cell_values_.resize(context_.space.element().size());
  field_rows_.resize(fields);
  for (int field = 0; field < fields; ++field) field_rows_[field] = row(fields_row + field);
  std::fill_n(row(t_row), batch_size, t);
  for (std::optional<Program>& program : programs_) {
    if (program) program->tape.set_parameters(context_.model.parameters);
  }
  program_ = nullptr;
  count_ = 0;
}

void Evaluator::enter(int cell, const std::vector<double>& u, const Consumer& consume) {
  Program* program = &programs_[context_.model.cell_regions[cell]].value();
  if (program != program_) flush(consume);
  program_ = program;
  const int* nodes = context_.space.nodes_of(cell);
  for (std::size_t i = 0; i < cell_values_.size(); ++i) cell_values_[i] = u[nodes[i]];
}

/// Completes the next point of the batch, whose weight and normal are in place.
void Evaluator::add(int cell, const Basis& basis, int point, const MappedPoint& at,
                    const Consumer& consume) {
  const int dimension = context_.mesh().dimension;
  const auto combine = [&](const std::vector<double>& table, std::size_t line) {
    return std::inner_product(cell_values_.begin(), cell_values_.end(), &table[line * basis.nodes],
                              0.0);
  };
  row(u_row)[count_] = combine(basis.values, point);
  for (int j = 0; j < dimension; ++j) {
    row(x_row + j)[count_] = at.x[j];
    row(p_row + j)[count_] = 0;
  }
  for (int i = 0; i < dimension && program_->reads_p; ++i) {
    const double slope = combine(basis.gradients, i * basis.points + point);
    for (int j = 0; j < dimension; ++j)
      row(p_row + j)[count_] += slope * at.inverse[i * dimension + j];
  }
  for (const int field : program_->fields) {
    row(fields_row + field)[count_] = context_.fields[field].value(cell, basis, point, at.x.data());
  }
  if (++count_ == batch_size) flush(consume);
}

void Evaluator::flush(const Consumer& consume) {
  if (count_ == 0) return;
  dsl::Points points;
  points.u = row(u_row);
  points.t = row(t_row);
  points.fields = field_rows_.data();
  for (int j = 0; j < max_dimension; ++j) {
    points.p[j] = row(p_row + j);
    points.x[j] = row(x_row + j);
    points.normal[j] = row(normal_row + j);
  }
  double* values = row(values_row);
  program_->tape.evaluate(count_, points, &values);
  consume(count_, values, row(weights_row));
  count_ = 0;
}

void Evaluator::evaluate(const Sites& sites, double t, const std::vector<double>& u,
                         const Consumer& consume) {
  const int dimension = context_.mesh().dimension;
  const bool on_facets = sites.subset.kind == Subset::Kind::facets;
  begin(t);
  for (const auto [cell, corner] : sites.subset.members) {
    const SitePattern& pattern = sites.patterns[corner];
    mapped_.resize(pattern.weights.size());
    pattern.map.map(cell, mapped_.data());
    enter(cell, u, consume);
    for (int point = 0; point < pattern.basis.points; ++point) {
      double measure = mapped_[point].volume;
      if (on_facets) {
        std::array<double, max_dimension> normal{};
        measure = facet_measure(mapped_[point], dimension, corner, normal.data());
        for (int j = 0; j < dimension; ++j) row(normal_row + j)[count_] = normal[j];
      }
      row(weights_row)[count_] = measure * pattern.weights[point];
      add(cell, pattern.basis, point, mapped_[point], consume);
    }
  }
  flush(consume);
}

std::vector<double> Evaluator::evaluate(const Probes& probes, double t,
                                        const std::vector<double>& u) {
  std::vector<double> result(probes.total);
  auto place = probes.places.begin();
  const Consumer store = [&](int count, const double* values, const double*) {
    for (int i = 0; i < count; ++i) result[*place++] = values[i];
  };
  begin(t);
  for (int i = 0; i < static_cast<int>(probes.cells.size()); ++i) {
    enter(probes.cells[i], u, store);
    add(probes.cells[i], probes.basis, i, probes.mapped[i], store);
  }
  flush(store);
  context_.comm().sum(result.data(), probes.total);
  return result;
}

}  // namespace paraflux
