#include "lib/model/jumps.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "lib/fem/geometry.h"
#include "lib/model/samples.h"

namespace paraflux {
namespace {

using dsl::Input;
using Values = Samples::Values;

/// A cell's limit at a node is read this far towards its centre: far above rounding errors.
constexpr double nudge = 1e-7;
/// A limit that is nearer to the node's value than this part of the way to the value at the cell's
/// centre is a slope, if an infinite one, and no jump.
constexpr double least_jump = 0.01;
constexpr double rounding = 1e-12;
constexpr int bisections = 52;
constexpr std::size_t cells_at_once = 1024;

dsl::Tape compile(const Model& model, const dsl::Graph& graph, dsl::Node node) {
  dsl::Tape tape(graph, {node}, std::vector<dsl::Variable>());
  tape.set_parameters(model.parameters);
  return tape;
}

/// A capacity that is no derivative of a storage is frozen at slot m + unknown.
dsl::Tape compile_storage(const Model& model, const Equation& equation, int unknown) {
  if (equation.storage) return compile(model, model.graph, equation.storage->node);
  dsl::Graph graph;
  const int m = model.unknown_count();
  std::vector<std::pair<dsl::Variable, dsl::Node>> frozen = {
      {{Input::u, unknown}, graph.variable({Input::u, m + unknown})}};
  for (int index = 0; index < dsl::gradient_index(m, 0); ++index) {
    frozen.push_back({{Input::p, index}, graph.constant(0)});
  }
  const dsl::Node capacity = graph.import(model.graph, equation.capacity.value_or(Term{}).node);
  return compile(
      model, graph,
      graph.multiply(graph.substitute(capacity, frozen), graph.variable({Input::u, unknown})));
}

/// The nodes, each nudged towards the centre, and then the centre.
std::vector<double> nudged_nodes(const Element& element) {
  const double centre = 1.0 / (element.dimension() + 1);
  std::vector<double> points = element.node_points();
  for (double& coordinate : points) coordinate += nudge * (centre - coordinate);
  points.insert(points.end(), element.dimension(), centre);
  return points;
}

class Jumps {
 public:
  Jumps(double start, const Model& model, const Space& space, const std::vector<Field>& fields,
        const std::vector<double>& nodal)
      : start_(start),
        model_(model),
        space_(space),
        fields_(fields),
        rows_(make_rows(model, space)),
        n_(space.element().size()),
        values_(rows_.from_nodal(nodal.data())),
        lowest_(values_),
        highest_(values_) {}

  std::vector<double> resolve() {
    std::vector<char> marked = mark_rows();
    rows_.share(marked.data());
    collect_patches(marked);
    for (int k = 0; k < model_.unknown_count(); ++k) {
      if (!model_.unknowns[k].has_storage || !find_ranges(k, marked)) continue;
      balance_nodes(k);
      balance_total(k);
    }
    return rows_.to_nodal(values_.data());
  }

 private:
  /// The cells of one region around the jumps.
  struct Patch {
    int region;
    std::vector<int> cells;
    std::vector<Values> limits;  // [unknown][cell][node]
  };

  int row(int cell, int node, int unknown) const {
    return rows_.row(space_.nodes_of(cell)[node], unknown);
  }
  Samples sample(const std::vector<int>& cells, const std::vector<double>& points) const {
    return {space_, fields_, cells, points, start_};
  }

  /// [cell][node]: the limit where it is a jump away from the row's value, and else that value.
  Values find_limits(int region, const std::vector<int>& cells, const Samples& nudged,
                     int unknown) const {
    const dsl::Node initial = model_.regions[region].equations[unknown].initial.node;
    const Values found = nudged.evaluate(compile(model_, model_.graph, initial));
    Values limits(cells.size() * n_);
    for (std::size_t j = 0; j < cells.size(); ++j) {
      const double* own = &found[j * (n_ + 1)];
      for (int a = 0; a < n_; ++a) {
        const double value = values_[row(cells[j], a, unknown)];
        const double least = least_jump * std::abs(own[n_] - own[a]) + rounding * std::abs(value);
        limits[j * n_ + a] = std::abs(own[a] - value) > least ? own[a] : value;
      }
    }
    return limits;
  }

  std::vector<char> mark_rows() const {
    std::vector<char> marked(rows_.size());
    const std::vector<double> points = nudged_nodes(space_.element());
    std::vector<std::vector<int>> waiting(model_.regions.size());
    const auto examine = [&](int region) {
      std::vector<int>& cells = waiting[region];
      const Samples nudged = sample(cells, points);
      for (int k = 0; k < model_.unknown_count(); ++k) {
        const Values limits = find_limits(region, cells, nudged, k);
        for (std::size_t i = 0; i < limits.size(); ++i) {
          const int r = row(cells[i / n_], static_cast<int>(i % n_), k);
          if (limits[i] != values_[r]) marked[r] = 1;
        }
      }
      cells.clear();
    };
    for (int c = 0; c < space_.mesh().cell_count(); ++c) {
      const int region = model_.cell_regions[c];
      waiting[region].push_back(c);
      if (waiting[region].size() == cells_at_once) examine(region);
    }
    for (int region = 0; region < static_cast<int>(waiting.size()); ++region) examine(region);
    return marked;
  }

  void collect_patches(const std::vector<char>& marked) {
    for (int r = 0; r < static_cast<int>(model_.regions.size()); ++r)
      patches_.push_back({r, {}, {}});
    for (int c = 0; c < space_.mesh().cell_count(); ++c) {
      bool touches = false;
      for (int i = 0; i < n_ * model_.unknown_count(); ++i)
        touches |= marked[row(c, i % n_, i / n_)] != 0;
      if (touches) patches_[model_.cell_regions[c]].cells.push_back(c);
    }
    for (Patch& patch : patches_) {
      const Samples nudged = sample(patch.cells, nudged_nodes(space_.element()));
      for (int k = 0; k < model_.unknown_count(); ++k) {
        patch.limits.push_back(find_limits(patch.region, patch.cells, nudged, k));
      }
    }
  }

  /// Calls visit(index, row) for each node of each cell of the patch.
  template <typename Visit>
  void for_each_node(const Patch& patch, int unknown, const Visit& visit) const {
    for (std::size_t i = 0; i < patch.cells.size() * n_; ++i) {
      visit(i, row(patch.cells[i / n_], static_cast<int>(i % n_), unknown));
    }
  }

  /// Lists the rows whose limits differ, and returns whether any rank has some. A value that holds
  /// at a node alone, and in no cell around it, stays.
  bool find_ranges(int unknown, const std::vector<char>& marked) {
    constexpr double infinity = std::numeric_limits<double>::infinity();
    std::fill(lowest_.begin(), lowest_.end(), infinity);
    std::fill(highest_.begin(), highest_.end(), -infinity);
    for (const Patch& patch : patches_) {
      for_each_node(patch, unknown, [&](std::size_t i, int r) {
        lowest_[r] = std::min(lowest_[r], patch.limits[unknown][i]);
        highest_[r] = std::max(highest_[r], patch.limits[unknown][i]);
      });
    }
    rows_.share(lowest_.data());
    rows_.share(highest_.data());
    jumps_.clear();
    for (int r = 0; r < rows_.size(); ++r) {
      if (marked[r] != 0 && std::isnormal(highest_[r] - lowest_[r])) jumps_.push_back(r);
    }
    for (Patch& patch : patches_) {
      for_each_node(patch, unknown, [&](std::size_t i, int r) {
        if (!std::binary_search(jumps_.begin(), jumps_.end(), r))
          patch.limits[unknown][i] = values_[r];
      });
    }
    return space_.comm().any(!jumps_.empty());
  }

  /// The storage of one unknown at some points of a patch, from its values at the cells' nodes.
  class Storage {
   public:
    Storage(const Jumps& jumps, const Patch& patch, int unknown, const std::vector<double>& points)
        : samples(jumps.sample(patch.cells, points)),
          unknown_(unknown),
          tape_(compile_storage(jumps.model_, jumps.model_.regions[patch.region].equations[unknown],
                                unknown)) {
      for (int copy = 0; copy < 2; ++copy) {
        for (const Values& limits : patch.limits) slots_.push_back(interpolate(limits));
      }
      described_ = samples.evaluate(tape_, slots_);
    }

    /// Over what the cells describe.
    Values excess(const Values& at_nodes) {
      slots_[unknown_] = interpolate(at_nodes);
      Values stored = samples.evaluate(tape_, slots_);
      for (int i = 0; i < samples.size(); ++i) stored[i] -= described_[i];
      return stored;
    }

    Samples samples;

   private:
    Values interpolate(const Values& at_nodes) const {
      const Basis& basis = samples.basis();
      Values values = samples.zeros();
      for (int i = 0; i < samples.size(); ++i) {
        const std::size_t cell = i / basis.points, point = i % basis.points;
        for (int a = 0; a < basis.nodes; ++a) {
          values[i] += basis.values[point * basis.nodes + a] * at_nodes[cell * basis.nodes + a];
        }
      }
      return values;
    }

    int unknown_;
    dsl::Tape tape_;
    std::vector<Values> slots_;
    Values described_;
  };

  std::vector<Storage> storages(int unknown, const std::vector<double>& points) const {
    std::vector<Storage> all;
    all.reserve(patches_.size());
    for (const Patch& patch : patches_) all.emplace_back(*this, patch, unknown, points);
    return all;
  }

  Values current(const Patch& patch, int unknown) const {
    Values at_nodes(patch.cells.size() * n_);
    for_each_node(patch, unknown, [&](std::size_t i, int r) { at_nodes[i] = values_[r]; });
    return at_nodes;
  }

  /// Each node stores as much as the cells around it, weighted by their volumes, describe there.
  void balance_nodes(int unknown) {
    std::vector<double> points = nudged_nodes(space_.element());
    points.resize(points.size() - space_.mesh().dimension);
    std::vector<Storage> storage = storages(unknown, points);
    std::vector<double> below = lowest_, above = highest_, excess(values_.size());
    for (int i = 0; i < bisections; ++i) {
      for (const int r : jumps_) {
        values_[r] = 0.5 * (below[r] + above[r]);
        excess[r] = 0;
      }
      for (std::size_t p = 0; p < patches_.size(); ++p) {
        const Values found = storage[p].excess(current(patches_[p], unknown));
        const Values& measures = storage[p].samples.measures();
        for_each_node(patches_[p], unknown,
                      [&](std::size_t at, int r) { excess[r] += measures[at] * found[at]; });
      }
      for (const int r : jumps_) {
        if (excess[r] >= 0) above[r] = values_[r];
        if (excess[r] <= 0) below[r] = values_[r];
      }
    }
    rows_.share(values_.data());
  }

  /// Nodal balance is exact for a linear storage on straight cells. For the others, all jumps move
  /// by one fraction of their height, until the integral is right.
  void balance_total(int unknown) {
    const Element& element = space_.element();
    const Mesh& mesh = space_.mesh();
    const Rule rule =
        model_.lumped
            ? element.lumping_rule()
            : simplex_rule(mesh.dimension, 2 * element.degree() + radial_power(mesh.symmetry));
    std::vector<Storage> storage = storages(unknown, rule.points);
    const std::vector<double> balanced = values_;
    double below = -1, above = 1;
    for (int i = 0; i < bisections; ++i) {
      const double shift = 0.5 * (below + above);
      for (const int r : jumps_) {
        values_[r] =
            std::clamp(balanced[r] + shift * (highest_[r] - lowest_[r]), lowest_[r], highest_[r]);
      }
      std::array<double, 2> sums{};  // of the excess, and of its magnitude
      for (std::size_t p = 0; p < patches_.size(); ++p) {
        const Values found = storage[p].excess(current(patches_[p], unknown));
        for (int at = 0; at < storage[p].samples.size(); ++at) {
          if (mesh.cell_owner(patches_[p].cells[at / rule.size()]) != space_.comm().rank())
            continue;
          const double part =
              rule.weights[at % rule.size()] * storage[p].samples.measures()[at] * found[at];
          sums = {sums[0] + part, sums[1] + std::abs(part)};
        }
      }
      space_.comm().sum(sums.data(), sums.size());
      if (!(std::abs(sums[0]) > rounding * sums[1])) return;
      (sums[0] > 0 ? above : below) = shift;
    }
  }

  double start_;
  const Model& model_;
  const Space& space_;
  const std::vector<Field>& fields_;
  RowMap rows_;
  int n_;
  std::vector<double> values_, lowest_, highest_;  // [row]
  std::vector<int> jumps_;                         // rows
  std::vector<Patch> patches_;
};

bool data_may_jump(const Model& model, const Mesh& mesh) {
  const bool is_periodic = !mesh.vertex_classes.empty();
  for (const Region& region : model.regions) {
    for (int k = 0; k < model.unknown_count(); ++k) {
      const dsl::Node initial = region.equations[k].initial.node;
      if (initial != model.regions[0].equations[k].initial.node) return true;
      if (is_periodic && (model.graph.inputs(initial) & dsl::mask(Input::x)) != 0) return true;
      if (may_jump(model.graph, initial, dsl::mask(Input::x))) return true;
    }
  }
  return false;
}

}  // namespace

bool may_jump(const dsl::Graph& graph, dsl::Node root, dsl::InputMask inputs) {
  const std::vector<dsl::Node> nodes = graph.reachable({root});
  return std::any_of(nodes.begin(), nodes.end(), [&](dsl::Node node) {
    const dsl::Operation& operation = graph[node];
    const bool selects = operation.op == dsl::Op::select;
    const bool steps = dsl::is_step(operation.op) || operation.op == dsl::Op::mod ||
                       (operation.op == dsl::Op::table && !operation.table->jumps().empty());
    return (selects || steps) &&
           (graph.inputs(selects ? operation.operands[0] : node) & inputs) != 0;
  });
}

void conserve_across_jumps(double start, const Model& model, const Space& space,
                           const std::vector<Field>& fields, std::vector<double>& nodal) {
  if (data_may_jump(model, space.mesh()))
    nodal = Jumps(start, model, space, fields, nodal).resolve();
}

}  // namespace paraflux
