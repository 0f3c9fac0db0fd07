#include "lib/sensitivity/array_parameter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/support/error.h"

namespace paraflux {

using dsl::Node;
using Interpolation = TableSettings::Interpolation;

ArrayParameter::ArrayParameter(const Context& context, const ReplacedFields& replaced,
                               std::string name)
    : context_(context), name_(std::move(name)) {
  if (context.settings.tables.count(name_) != 0) {
    table_ = &context.settings.tables.at(name_);
    if (table_->interpolation == Interpolation::pchip) {
      refuse(
          "sensitivity.parameters: the table \"{}\" has derivatives only if its interpolation is "
          "\"linear\" or \"step\"",
          name_);
    }
    sums_.resize(table_->x.size());
    return;
  }
  field_ =
      replaced.count(name_) != 0 ? replaced.at(name_).get() : &context.settings.fields.at(name_);
  if (field_->kind == FieldSettings::Kind::image) {
    refuse(
        "sensitivity.parameters: \"{}\" is an image. Only a field on nodes or cells has "
        "derivatives",
        name_);
  }
  sums_.resize(is_continuous() ? context.space.size() : context.mesh().cell_count());
}

bool ArrayParameter::is_continuous() const {
  return is_table() ? table_->interpolation == Interpolation::linear
                    : field_->kind == FieldSettings::Kind::nodal;
}

void ArrayParameter::refuse_in(const std::string& key) const {
  refuse("sensitivity.parameters: the values of \"{}\" have no derivatives where {} reads them",
         name_, key);
}

std::vector<Node> ArrayParameter::readings(const dsl::Graph& graph,
                                           const std::vector<Node>& roots) const {
  const dsl::Scope& scope = context_.model.scope;
  const int fields = static_cast<int>(context_.fields.size());
  std::vector<Node> found;
  for (const Node node : graph.reachable(roots)) {
    const dsl::Operation& at = graph[node];
    const bool reads = is_table()
                           ? at.op == dsl::Op::table && at.table == scope.tables.at(name_)
                           : at.op == dsl::Op::variable && at.variable.input == dsl::Input::field &&
                                 at.variable.index < 2 * fields &&
                                 at.variable.index % fields == scope.fields.at(name_);
    if (reads) found.push_back(node);
  }
  return found;
}

Node ArrayParameter::slope(dsl::Graph& graph, Node root, Node reading) const {
  const dsl::Variable offset{dsl::Input::parameter,
                             static_cast<int>(context_.model.parameters.size())};
  std::vector<Node> renamed(root + 1, dsl::no_node);
  for (const Node node : graph.reachable({root})) {
    renamed[node] = graph.copy(graph[node], renamed);
    if (node == reading) renamed[node] = graph.add(renamed[node], graph.variable(offset));
  }
  return graph.substitute(graph.derivative(renamed[root], offset), {{offset, graph.constant(0)}});
}

void ArrayParameter::add_at_argument(double argument, int order, double amount) {
  const std::vector<double>& x = table_->x;
  if (table_->periodic) {
    const double period = x.back() - x.front();
    argument -= period * std::floor((argument - x.front()) / period);
  }
  const std::size_t next = std::upper_bound(x.begin(), x.end(), argument) - x.begin();
  if (next == 0 || next == x.size() || !is_continuous()) {
    if (order == 0) sums_[std::max<std::size_t>(next, 1) - 1] += amount;
  } else if (order <= 1) {
    const double share = (order == 0 ? argument - x[next - 1] : 1) / (x[next] - x[next - 1]);
    sums_[next] += share * amount;
    sums_[next - 1] += (double(order == 0) - share) * amount;
  }
}

void ArrayParameter::add_in_cell(int cell, const Basis& basis, int point, double amount) {
  if (!is_continuous()) {
    sums_[cell] += amount;
    return;
  }
  const int* nodes = context_.space.nodes_of(cell);
  for (int a = 0; a < basis.nodes; ++a)
    sums_[nodes[a]] += basis.values[std::size_t(point) * basis.nodes + a] * amount;
}

void ArrayParameter::add_to_vertices(std::vector<double>& whole) const {
  const Mesh& mesh = context_.mesh();
  const Element& element = context_.space.element();
  std::vector<double> left = sums_;
  for (int c = 0; c < mesh.cell_count(); ++c) {
    for (int a = 0; a < element.size(); ++a) {
      const double amount =
          std::exchange(left[context_.space.nodes_of(c)[a]], 0) / element.degree();
      for (int v = 0; v <= mesh.dimension; ++v)
        whole[mesh.vertex_ids[mesh.cell(c)[v]]] += element.nodes()[a][v] * amount;
    }
  }
}

std::vector<double> ArrayParameter::gradient() const {
  const Mesh& mesh = context_.mesh();
  std::vector<double> whole = is_table() ? sums_ : std::vector<double>(field_->values.size());
  const auto count = static_cast<std::int64_t>(whole.size());
  const auto add_by = [&](const auto& places) {
    for (std::size_t i = 0; i < sums_.size(); ++i) whole[places[i]] += sums_[i];
  };
  if (!is_table() && !is_continuous()) {
    add_by(count == mesh.global_origins ? mesh.cell_origins : mesh.cell_ids);
  } else if (!is_table()) {
    count == context_.space.global_size() ? add_by(context_.space.public_numbers())
                                          : add_to_vertices(whole);
  }
  context_.comm().sum(whole.data(), static_cast<int>(count));
  return whole;
}

}  // namespace paraflux
