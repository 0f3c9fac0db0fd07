#include "lib/columns/line_terms.h"

#include <algorithm>
#include <functional>
#include <map>

#include "dsl/function.h"
#include "dsl/scalar.h"
#include "lib/fem/geometry.h"
#include "lib/fem/quadrature.h"

namespace paraflux::columns {

using dsl::Input;
using dsl::Node;
using dsl::Op;

/// Makes one term. Its graph reads the two nodes as slots, and all else as fields.
class LineTerms::Builder {
 public:
  /// A quadrature point: its place, from 0 to 1, and its weight in each cell.
  struct Point {
    double place;
    std::function<double(int)> weight;
  };

  Builder(LineTerms& owner, Line::Run run, int slots)
      : owner_(owner), line_(owner.line_), run_(run) {
    term.first = run.first;
    term.count = run.count;
    term.slots = slots;
  }

  /// The rule that WeakForm takes.
  std::vector<Point> rule(Quadrature quadrature) const {
    if (quadrature == Quadrature::lumped) {
      return {{0, [this](int cell) { return line_.lumped[cell][0]; }},
              {1, [this](int cell) { return line_.lumped[cell][1]; }}};
    }
    const bool is_plane = line_.symmetry == Symmetry::none;
    const Rule gauss = simplex_rule(
        1, quadrature == Quadrature::gradients && is_plane ? 0 : 2 + radial_power(line_.symmetry));
    std::vector<Point> points;
    for (int q = 0; q < gauss.size(); ++q) {
      const double place = gauss.points[q], weight = gauss.weights[q];
      points.push_back({place, [this, place, weight](int cell) {
                          return weight * line_.length(cell) * measure(cell, place);
                        }});
    }
    return points;
  }

  double measure(int cell, double place) const {
    return symmetry_weight(line_.symmetry, position(cell, place));
  }

  /// From value(cell or node). Values that are all the same become a constant.
  Node data(const std::function<double(int)>& value) {
    std::vector<double> values(run_.count);
    for (int i = 0; i < run_.count; ++i) values[i] = value(run_.first + i);
    if (std::equal(values.begin() + 1, values.end(), values.begin()))
      return graph.constant(values[0]);
    const auto [known, is_new] = data_.try_emplace(values);
    if (is_new) known->second = input({TermInput::Kind::mesh, 0, owner_.keep(values)});
    return known->second;
  }

  /// A node of `from`, at a place in each cell.
  Node at(const dsl::Graph& from, Node root, double place) {
    std::vector<Node> renamed(root + 1, dsl::no_node);
    const std::function<Node(Node)> rename = [&](Node node) {
      if (renamed[node] != dsl::no_node) return renamed[node];
      const dsl::Operation& operation = from[node];
      if (operation.op == Op::variable && operation.variable.input != Input::parameter) {
        return renamed[node] = variable(operation.variable, place);
      }
      if (operation.op != Op::constant && from.is_uniform(node)) {
        return renamed[node] =
                   shared({TermInput::Kind::uniform, owner_.uniforms_.import(from, node), {}});
      }
      for (const Node argument : operation.arguments) rename(argument);
      for (int k = 0; k < arity(operation.op) && operation.op != Op::call; ++k) {
        rename(operation.operands[k]);
      }
      return renamed[node] = graph.copy(operation, renamed);
    };
    return rename(root);
  }
  Node at(Node root, double place) { return at(owner_.graph_, root, place); }

  /// An output that enters the equations of the nodes with these factors.
  void add_output(Node node, double left, double right) {
    term.outputs[term.output_count++] = {{left, right}, {}};
    outputs.push_back(node);
  }

  void finish() {
    std::vector<dsl::Variable> by = {{Input::u, 0}, {Input::u, 1}};
    by.resize(term.slots);
    dsl::Tape& tape = owner_.tapes_.emplace_back(graph, outputs, by);
    tape.set_parameters({});
    for (int k = 0; k < term.output_count; ++k) {
      for (int slot = 0; slot < term.slots; ++slot)
        term.outputs[k].reads[slot] = !tape.vanishes(k, slot);
    }
    term.tape = &tape;
    term.input_count = static_cast<int>(inputs_.size());
    term.inputs = owner_.inputs_.emplace_back(std::move(inputs_)).data();
    owner_.terms_.push_back(term);
  }

  dsl::Graph graph;
  LineTerm term;
  std::vector<Node> outputs;

 private:
  double position(int cell, double place) const {
    return place == 0 || place == 1 ? line_.x[cell + static_cast<int>(place)]
                                    : line_.x[cell] + place * line_.length(cell);
  }

  Node input(const TermInput& added) {
    inputs_.push_back(added);
    return graph.variable({Input::field, static_cast<int>(inputs_.size()) - 1});
  }
  Node shared(const TermInput& wanted) {
    const auto found = std::find_if(inputs_.begin(), inputs_.end(), [&](const TermInput& known) {
      return known.kind == wanted.kind && known.index == wanted.index;
    });
    if (found == inputs_.end()) return input(wanted);
    return graph.variable({Input::field, static_cast<int>(found - inputs_.begin())});
  }

  Node nodal(int side) { return graph.variable({Input::u, side}); }
  Node rise() { return graph.subtract(nodal(1), nodal(0)); }
  Node inverse_length() {
    return data([this](int cell) { return 1 / line_.length(cell); });
  }

  /// A capacity reads the rate. With u in its place, it is a storage.
  Node variable(dsl::Variable read, double place) {
    switch (read.input) {
      case Input::u:
        if (const int vertex = slots_of(owner_.model_).vertex_of(read.index); vertex >= 0) {
          return nodal(vertex);
        }
        if (place == 0 || place == 1) return nodal(static_cast<int>(place));
        return graph.add(graph.multiply(graph.constant(place), rise()), nodal(0));
      case Input::p:
        return graph.multiply(rise(), inverse_length());
      case Input::t:
        return shared({TermInput::Kind::time, 0, {}});
      case Input::x:
        return data([&](int cell) { return position(cell, place); });
      case Input::normal:
        return graph.constant(2 * place - 1);
      default:
        return field(read.index, place);
    }
  }

  Node field(int index, double place) {
    const ShapeFields shape = shape_fields_of(owner_.model_);
    if (index == shape.inverse(0, 0)) return inverse_length();
    if (index > shape.first) {
      const double vertex = index == shape.arm(0, 0) ? 0 : 1;
      return graph.multiply(graph.constant(vertex - place),
                            data([this](int cell) { return line_.length(cell); }));
    }
    const auto [known, is_new] = fields_.try_emplace({index, place});
    if (!is_new) return known->second;
    owner_.samples_.push_back({index, run_, place});
    owner_.sampled_values_ += run_.count;
    return known->second = input({TermInput::Kind::field, owner_.sampled_values_ - run_.count, {}});
  }

  LineTerms& owner_;
  const Line& line_;
  Line::Run run_;
  std::vector<TermInput> inputs_;
  std::map<std::vector<double>, Node> data_;
  std::map<std::pair<int, double>, Node> fields_;
};

LineTerms::LineTerms(const Line& line, const Model& model, const dsl::Graph& graph, int stages,
                     int lanes)
    : line_(line), model_(model), graph_(graph), stages_(stages), lanes_(lanes) {}

MeshData LineTerms::keep(const std::vector<double>& values) {
  const auto repeated = [&](std::size_t width) {
    Array<double>& array =
        data_.emplace_back(stages_ * values.size() * width + 2 * dsl::point_padding);
    for (std::size_t i = 0; i < array.size(); ++i) array[i] = values[i / width % values.size()];
    return array.data();
  };
  return {repeated(1), repeated(lanes_)};
}

void LineTerms::add_flux(const WeakTerm& flux, const WeakTerm& stated, Line::Run run,
                         LineTerm::Holds holds) {
  dsl::Graph with_slope = graph_;
  const Node slope = with_slope.derivative(stated.nodes[0], {Input::p, 0});
  Builder builder(*this, run, 2);
  dsl::Graph& graph = builder.graph;
  Node mean = graph.constant(0), least = dsl::no_node, largest = dsl::no_node;
  for (const Builder::Point& point : builder.rule(flux.quadrature)) {
    const Node weight =
        builder.data([&](int cell) { return point.weight(cell) / line_.length(cell); });
    mean = graph.add(mean, graph.multiply(weight, builder.at(flux.nodes[0], point.place)));
    const Node here = builder.at(with_slope, slope, point.place);
    least = least == dsl::no_node ? here : graph.make(Op::min, least, here);
    largest = largest == dsl::no_node ? here : graph.make(Op::max, largest, here);
  }
  builder.add_output(mean, -1, 1);
  builder.outputs.insert(builder.outputs.end(), {least, largest});
  builder.term.is_flux = true;
  builder.term.holds = holds;
  builder.finish();
}

void LineTerms::add_watch(const WeakTerm& watch, Line::Run run) {
  Builder builder(*this, run, 2);
  builder.term.target = LineTerm::Target::watch;
  builder.add_output(builder.at(watch.nodes[0], 0.5), 0, 0);
  builder.finish();
}

void LineTerms::add_density(const WeakTerm& term, Line::Run run) {
  const bool on_nodes = is_nodal(graph_, term);
  Builder builder(*this, {run.region, run.first, run.count + (on_nodes ? 1 : 0)}, on_nodes ? 1 : 2);
  dsl::Graph& graph = builder.graph;
  const bool is_source = term.role == role::source;
  builder.term.target = is_source ? LineTerm::Target::space : LineTerm::Target::storage;
  builder.term.account = is_source ? source : no_account;
  if (on_nodes) {
    const Node volume = builder.data([&](int node) {
      return (node > run.first ? line_.lumped[node - 1][1] : 0) +
             (node < run.first + run.count ? line_.lumped[node][0] : 0);
    });
    builder.add_output(graph.multiply(volume, builder.at(term.nodes[0], 0)), term.sign, 0);
    return builder.finish();
  }
  std::array<Node, 2> sums = {graph.constant(0), graph.constant(0)};
  for (const Builder::Point& point : builder.rule(term.quadrature)) {
    const Node share =
        graph.multiply(builder.data(point.weight), builder.at(term.nodes[0], point.place));
    for (int side = 0; side < 2; ++side) {
      const double shape = side == 0 ? 1 - point.place : point.place;
      if (shape != 0)
        sums[side] = graph.add(sums[side], graph.multiply(graph.constant(shape), share));
    }
  }
  builder.add_output(sums[0], term.sign, 0);
  builder.add_output(sums[1], 0, term.sign);
  builder.finish();
}

void LineTerms::add_inflow(Node inflow, int end) {
  const int cell = end == left_end ? 0 : line_.cell_count() - 1;
  Builder builder(*this, {0, cell, 1}, 2);
  const double factor = -builder.measure(cell, end);
  builder.term.account = static_cast<Account>(end);
  builder.add_output(builder.at(inflow, end), end == left_end ? factor : 0,
                     end == left_end ? 0 : factor);
  builder.finish();
}

void LineTerms::add_dirichlet(Node value, int end) {
  Builder builder(*this, {0, end == left_end ? 0 : line_.cell_count() - 1, 1}, 2);
  builder.term.target = LineTerm::Target::dirichlet;
  builder.term.account = static_cast<Account>(end);
  builder.add_output(builder.at(value, end), 0, 0);
  builder.finish();
}

void LineTerms::evaluate_uniforms(const std::vector<double>& parameters,
                                  std::vector<double>& values) const {
  values.resize(uniforms_.size());
  for (Node node = 0; node < uniforms_.size(); ++node) {
    values[node] = dsl::evaluate_uniform(uniforms_[node], values, parameters);
  }
}

std::vector<double> LineTerms::sample(const std::vector<Field>& fields, const Space& space) const {
  std::vector<double> values;
  values.reserve(sampled_values_);
  for (const auto& [field, run, place] : samples_) {
    const Basis basis = space.element().tabulate({place, 1 - place});
    for (int cell = run.first; cell < run.first + run.count; ++cell) {
      const double x = line_.x[cell] + place * line_.length(cell);
      values.push_back(fields[field].value(line_.cells[cell], basis, line_.is_reversed[cell], &x));
    }
  }
  return values;
}

bool binds_parameters(const dsl::Graph& graph, const std::vector<Node>& roots) {
  const std::vector<Node> nodes = graph.reachable(roots);
  return std::any_of(nodes.begin(), nodes.end(), [&](Node node) {
    const dsl::Operation& operation = graph[node];
    if (operation.op != Op::call || graph.is_uniform(node)) return false;
    return std::any_of(operation.arguments.begin() + operation.function->arity(),
                       operation.arguments.end(),
                       [&](Node setting) { return !graph.constant_value(setting); });
  });
}

}  // namespace paraflux::columns
