#include "lib/assembly/terms.h"

#include <algorithm>

#include "lib/assembly/upwind.h"
#include "lib/model/jumps.h"

namespace paraflux {
namespace {

using dsl::Input;
using dsl::Node;

constexpr dsl::InputMask solution = dsl::mask(Input::u, Input::p);
constexpr dsl::InputMask evolving = solution | dsl::mask(Input::t);

dsl::InputMask inputs(const dsl::Graph& graph, const std::vector<Node>& nodes) {
  dsl::InputMask all = 0;
  for (const Node node : nodes) all |= graph.inputs(node);
  return all;
}

/// The derivatives by all values and gradients of the slots that `wanted` picks.
template <typename Wanted>
std::vector<Node> derivatives(dsl::Graph& graph, const std::vector<Node>& nodes,
                              const Wanted& wanted) {
  std::vector<Node> all;
  for (const Node node : graph.reachable(nodes)) {
    if (graph[node].op != dsl::Op::variable || (graph.inputs(node) & solution) == 0) continue;
    const dsl::Variable by = graph[node].variable;
    if (!wanted(by.index / (by.input == Input::p ? dsl::max_dimension : 1))) continue;
    for (const Node root : nodes) all.push_back(graph.derivative(root, by));
  }
  return all;
}

/// What the derivatives by the unknowns read. A jump leaves no trace in them.
dsl::InputMask jacobian_inputs(dsl::Graph& graph, const std::vector<Node>& nodes, Slots slots) {
  dsl::InputMask read =
      inputs(graph, derivatives(graph, nodes, [&](int slot) { return !slots.is_rate(slot); }));
  for (const Node node : nodes) read |= may_jump(graph, node, solution) ? solution : 0;
  return read;
}

bool is_zero(const dsl::Graph& graph, Node node) { return graph.constant_value(node) == 0.0; }

Node with_zeros(dsl::Graph& graph, Node node, dsl::InputMask inputs) {
  std::vector<std::pair<dsl::Variable, Node>> zeros;
  const Node zero = graph.constant(0);
  for (const Node part : graph.reachable({node})) {
    if (graph[part].op == dsl::Op::variable && (graph.inputs(part) & inputs) != 0) {
      zeros.emplace_back(graph[part].variable, zero);
    }
  }
  return graph.substitute(node, zeros);
}

class Builder {
 public:
  Builder(const Model& model, int degree, const TermChoices& choices, WeakTerms& terms)
      : model_(model),
        degree_(degree),
        choices_(choices),
        slots_(slots_of(model)),
        graph_(terms.graph),
        terms_(terms) {}

  void build() {
    for_each_equation([&](const Equation& equation) { classify_mass(equation); });
    for_each_equation([&](const Equation& equation) {
      add_flux(equation);
      add_source(equation);
      add_time_term(equation);
    });
    add_underintegrated_flux();
    add_couplings();
    classify();
  }

 private:
  template <typename Visit>
  void for_each_equation(const Visit& visit) {
    for (region_ = 0; region_ < static_cast<int>(model_.regions.size()); ++region_) {
      for (unknown_ = 0; unknown_ < slots_.m; ++unknown_) {
        visit(model_.regions[region_].equations[unknown_]);
      }
    }
  }

  void add(WeakTerm term) {
    const auto vanishes = [&](Node node) { return is_zero(graph_, node); };
    if (!std::all_of(term.nodes.begin(), term.nodes.end(), vanishes)) {
      terms_.list.push_back(std::move(term));
    }
  }
  void add_scalar(Roles role, const Term& term, Quadrature quadrature, double sign, int owner = 0) {
    add({role, unknown_, region_, owner, term.key, {term.node}, false, quadrature, sign});
  }

  bool is_lumped() const { return choices_.lumped || !model_.unknowns[unknown_].has_flux; }

  void classify_mass(const Equation& equation) {
    dsl::InputMask read =
        graph_.inputs(equation.capacity.value_or(Term{"", graph_.constant(0)}).node);
    if (equation.storage) {
      const Node storage = equation.storage->node;
      read = jacobian_inputs(graph_, {storage}, slots_) |
             (graph_.inputs(storage) & dsl::mask(Input::t));
    }
    if ((read & evolving) != 0 && terms_.mass_kind != MassKind::storage) {
      terms_.mass_kind = equation.storage ? MassKind::storage : MassKind::capacity;
    }
  }

  /// The smaller rule is exact where the flux is a polynomial of the gradient's degree, and the
  /// centre where the cell is linear and the flux affine in the unknowns.
  Quadrature flux_quadrature(const std::vector<Node>& flux) {
    const dsl::InputMask read = inputs(graph_, flux);
    if ((read & dsl::mask(Input::x, Input::field)) != 0) return Quadrature::values;
    const bool reads_values = (read & dsl::mask(Input::u)) != 0;
    if (degree_ > 1) {
      const bool is_linear =
          !reads_values && (jacobian_inputs(graph_, flux, slots_) & solution) == 0;
      return is_linear ? Quadrature::gradients : Quadrature::values;
    }
    for (const Node component : flux) {
      for (const int slot : slots_read(graph_, {component}, dsl::mask(Input::u))) {
        const Node slope = graph_.derivative(component, {Input::u, slot});
        if ((graph_.inputs(slope) & dsl::mask(Input::u)) != 0 ||
            may_jump(graph_, component, dsl::mask(Input::u))) {
          return Quadrature::values;
        }
      }
    }
    return Quadrature::gradients;
  }

  /// Whether the linear fluxes of its equation in other regions read the same unknown.
  bool reads_as_others(const WeakTerm& flux) const {
    return std::all_of(terms_.list.begin(), terms_.list.end(), [&](const WeakTerm& other) {
      return !other.is_linear || other.unknown != flux.unknown ||
             slots_read(graph_, other.nodes) == slots_read(graph_, flux.nodes);
    });
  }

  void add_flux(const Equation& equation) {
    if (equation.flux.empty()) return;
    const Convection convection(graph_, model_, region_, unknown_);
    WeakTerm flux{role::lasting_flux, unknown_,      region_, 0,
                  equation.flux_key,  equation.flux, true,    flux_quadrature(equation.flux)};
    const std::vector<WeakTerm> upwinding = choices_.upwind
                                                ? convection.upwind(flux, degree_, choices_.lumped)
                                                : std::vector<WeakTerm>();
    if (!upwinding.empty()) flux.role = role::replaceable_flux;
    flux.is_linear = is_linear_flux(graph_, flux.nodes, slots_) && reads_as_others(flux);
    terms_.has_linear_flux = terms_.has_linear_flux || flux.is_linear;
    terms_.list.push_back(flux);
    for (const WeakTerm& term : upwinding) add(term);
    terms_.convects = terms_.convects || convection.is_in_flux();
    const std::vector<int> read = slots_read(graph_, convection.diffusion(), dsl::mask(Input::p));
    if (std::binary_search(read.begin(), read.end(), unknown_)) terms_.nonlinear_in_gradient = true;
  }

  /// Convection makes the smaller rule's Jacobian too poor a guide.
  void add_underintegrated_flux() {
    const auto is_upwinded = [](const WeakTerm& term) { return term.role == role::upwind_flux; };
    if (slots_.d == 1 || degree_ == 1 || slots_.m > 1 || terms_.convects ||
        std::any_of(terms_.list.begin(), terms_.list.end(), is_upwinded)) {
      return;
    }
    for_each_equation([&](const Equation& equation) {
      if (equation.flux.empty()) return;
      terms_.list.push_back({role::underintegrated_flux, unknown_, region_, 0, equation.flux_key,
                             equation.flux, true, Quadrature::gradients});
    });
  }

  /// A reaction with an unknown that lives on the nodes must be the same in both equations, or a
  /// fast one would be far from its equilibrium between the nodes.
  void add_source(const Equation& equation) {
    const std::vector<int> read = slots_read(graph_, {equation.source.node});
    const bool reads_nodal_unknown = std::any_of(
        read.begin(), read.end(), [&](int slot) { return !model_.unknowns[slot].has_flux; });
    Quadrature quadrature = reads_nodal_unknown ? Quadrature::interpolated : Quadrature::values;
    if (!model_.unknowns[unknown_].has_flux ||
        (is_lumped() && (degree_ == 1 || reads_nodal_unknown))) {
      quadrature = Quadrature::lumped;
    }
    add_scalar(role::source, equation.source, quadrature, -1);
  }

  void add_time_term(const Equation& equation) {
    const Quadrature quadrature = is_lumped() ? Quadrature::lumped : Quadrature::values;
    if (equation.storage && (terms_.mass_kind != MassKind::constant || choices_.keep_storage)) {
      if ((graph_.inputs(equation.storage->node) & evolving) == 0) return;
      return add_scalar(role::storage, *equation.storage, quadrature, 1);
    }
    const Term given = equation.storage.value_or(equation.capacity.value_or(Term{}));
    add_scalar(role::capacity, {given.key, time_derivative(graph_, equation, unknown_, slots_)},
               quadrature, 1);
  }

  void add_couplings() {
    for (unknown_ = 0; unknown_ < slots_.m; ++unknown_) {
      for (int part = 0; part < static_cast<int>(model_.parts.size()); ++part) {
        const Condition& condition = model_.parts[part].conditions[unknown_];
        if (condition.kind != Condition::Kind::inflow) continue;
        for (region_ = 0; region_ < static_cast<int>(model_.regions.size()); ++region_) {
          add_scalar(role::inflow, condition.data[region_], Quadrature::values, -1, part);
        }
      }
      region_ = 0;
      for (int point = 0; point < static_cast<int>(model_.points.size()); ++point) {
        const std::optional<Term>& source = model_.points[point].sources[unknown_];
        if (source) add_scalar(role::point, *source, Quadrature::values, -1, point);
      }
      for (int owner = 0; owner < static_cast<int>(model_.interfaces.size()); ++owner) {
        const std::optional<Term>& flow = model_.interfaces[owner].flows[unknown_];
        for (int side = 0; side < 2 && flow; ++side) {
          add({role::interface,
               unknown_,
               0,
               owner,
               flow->key,
               {flow->node},
               false,
               Quadrature::values,
               side == 0 ? 1.0 : -1.0,
               side});
        }
      }
    }
  }

  void classify() {
    bool watch_varies = false, upwinds_mass = false;
    for (const WeakTerm& term : terms_.list) {
      watch_varies |= term.role == role::convection && (inputs(graph_, term.nodes) & evolving) != 0;
      upwinds_mass |= term.role == role::upwind_capacity;
      if (inputs(graph_, term.nodes) & dsl::mask(Input::t)) terms_.autonomous = false;
      if (term.role & (role::storage | role::capacity | role::upwind_capacity)) classify_mass(term);
      if (term.role & (role::storage | role::convection | role::underintegrated_flux)) continue;
      const bool is_exchange = (term.role & role::exchange) != 0;
      if (!terms_.constant_stiffness && !is_exchange) continue;
      if ((jacobian_inputs(graph_, term.nodes, slots_) & evolving) == 0) continue;
      terms_.constant_stiffness = false;
      if (is_exchange) terms_.constant_exchange = false;
    }
    // The mass changes where upwinding comes and goes.
    if (watch_varies && upwinds_mass && terms_.mass_kind == MassKind::constant) {
      terms_.mass_kind = MassKind::capacity;
    }
    terms_.linear = terms_.constant_stiffness && terms_.mass_kind == MassKind::constant;
  }

  void classify_mass(const WeakTerm& term) {
    for (const int slot : slots_read(graph_, term.nodes)) {
      if (term.role != role::storage && !slots_.is_rate(slot)) continue;
      if (slots_.unknown_of(slot) != term.unknown || !is_nodal(graph_, term)) {
        terms_.diagonal_mass = false;
      }
    }
  }

  const Model& model_;
  int degree_;
  TermChoices choices_;
  Slots slots_;
  dsl::Graph& graph_;
  WeakTerms& terms_;
  int region_ = 0, unknown_ = 0;  // of the terms that are being added
};

}  // namespace

WeakTerms::WeakTerms(const Model& model, int degree, const TermChoices& choices)
    : graph(model.graph) {
  Builder(model, degree, choices, *this).build();
}

Node time_derivative(dsl::Graph& graph, const Equation& equation, int unknown, Slots slots) {
  const auto rate = [&](int k) { return graph.variable({Input::u, slots.rate(k)}); };
  if (equation.capacity) return graph.multiply(equation.capacity->node, rate(unknown));
  const Node storage = equation.storage.value_or(Term{}).node;
  Node sum = graph.constant(0);
  for (const int k : slots_read(graph, {storage})) {
    sum = graph.add(sum, graph.multiply(graph.derivative(storage, {Input::u, k}), rate(k)));
  }
  return sum;
}

Node at_rest(dsl::Graph& graph, Node node) { return with_zeros(graph, node, dsl::mask(Input::p)); }

bool is_linear_flux(dsl::Graph& graph, const std::vector<Node>& flux, Slots slots) {
  const auto vanishes = [&](Node node) {
    return is_zero(graph, with_zeros(graph, node, solution));
  };
  return slots_read(graph, flux).size() == 1 &&
         (jacobian_inputs(graph, flux, slots) & evolving) == 0 &&
         std::all_of(flux.begin(), flux.end(), vanishes);
}

bool is_nodal(const dsl::Graph& graph, const WeakTerm& term) {
  return term.quadrature == Quadrature::lumped &&
         (inputs(graph, term.nodes) & dsl::mask(Input::p, Input::field)) == 0;
}

}  // namespace paraflux
