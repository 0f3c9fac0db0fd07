#include "lib/assembly/upwind.h"

#include <algorithm>

#include "lib/assembly/singularity.h"
#include "lib/fem/geometry.h"

namespace paraflux {
namespace {

using dsl::Input;
using dsl::Node;
using dsl::Op;

/// A cell is watched from this Peclet number at its centre on, since it may be higher elsewhere in
/// the cell or later in the step.
constexpr double watched_peclet = 0.5;
/// A cell changes from Galerkin's form to that along its edges between Peclet numbers of 1 and
/// this, so that the equations stay continuous.
constexpr double full_peclet = 1.2;
/// Towards a cusp the change starts at this number and ends at 1. The two fluxes differ severalfold
/// at a wetting front, and over a narrow range Newton's method would take that for a jump.
constexpr double near_peclet = 0.1;
/// An edge opposite a right angle carries no flux, whatever rounding says.
constexpr double least_edge_weight = 1e-6;

/// A node with arithmetic.
struct Scalar {
  dsl::Graph* graph;
  Node node;

  Scalar constant(double value) const { return {graph, graph->constant(value)}; }
  Scalar apply(Op op, const Scalar& b) const { return {graph, graph->make(op, node, b.node)}; }
  Scalar operator+(const Scalar& b) const { return apply(Op::add, b); }
  Scalar operator-(const Scalar& b) const { return apply(Op::subtract, b); }
  Scalar operator*(const Scalar& b) const { return apply(Op::multiply, b); }
  Scalar operator/(const Scalar& b) const { return apply(Op::divide, b); }
  Scalar operator*(double b) const { return *this * constant(b); }
  Scalar max(const Scalar& b) const { return apply(Op::max, b); }
  Scalar abs() const { return {graph, graph->make(Op::abs, node)}; }
  Scalar is_positive() const { return constant(0).apply(Op::less, *this); }
  Scalar if_positive(const Scalar& yes, const Scalar& no) const {
    return {graph, graph->select(is_positive().node, yes.node, no.node)};
  }
  Scalar derivative(dsl::Variable by) const { return {graph, graph->derivative(node, by)}; }
};

using Vector = std::vector<Scalar>;

template <typename Component>
Vector vector_of(int size, const Component& component) {
  Vector result;
  result.reserve(size);
  for (int i = 0; i < size; ++i) result.push_back(component(i));
  return result;
}

int size_of(const Vector& a) { return static_cast<int>(a.size()); }

Vector operator+(const Vector& a, const Vector& b) {
  return vector_of(size_of(a), [&](int i) { return a[i] + b[i]; });
}
Vector operator-(const Vector& a, const Vector& b) {
  return vector_of(size_of(a), [&](int i) { return a[i] - b[i]; });
}
Vector operator*(const Vector& a, const Scalar& b) {
  return vector_of(size_of(a), [&](int i) { return a[i] * b; });
}

Scalar dot(const Vector& a, const Vector& b) {
  Scalar sum = a[0] * b[0];
  for (int i = 1; i < size_of(a); ++i) sum = sum + a[i] * b[i];
  return sum;
}

/// a . matrix a
Scalar quadratic_form(const Vector& matrix, const Vector& a) {
  const int d = size_of(a);
  return dot(a, vector_of(d, [&](int i) {
               return dot(vector_of(d, [&](int j) { return matrix[i * d + j]; }), a);
             }));
}

std::vector<Node> nodes_of(const Vector& a) {
  std::vector<Node> nodes(a.size());
  std::transform(a.begin(), a.end(), nodes.begin(), [](const Scalar& s) { return s.node; });
  return nodes;
}

/// The variables that both schemes read.
struct Symbols {
  dsl::Graph& graph;
  ShapeFields shape;

  Scalar constant(double value) const { return {&graph, graph.constant(value)}; }
  Scalar variable(Input input, int index) const { return {&graph, graph.variable({input, index})}; }
  Vector wrap(const std::vector<Node>& nodes) const {
    return vector_of(static_cast<int>(nodes.size()), [&](int i) {
      return Scalar{&graph, nodes[i]};
    });
  }
  Vector zero() const { return Vector(shape.d, constant(0)); }
  Vector gradient(int slot) const {
    return vector_of(shape.d,
                     [&](int j) { return variable(Input::p, dsl::gradient_index(slot, j)); });
  }
  Vector arm(int vertex) const {
    return vector_of(shape.d, [&](int j) { return variable(Input::field, shape.arm(vertex, j)); });
  }
  Vector inverse_row(int i) const {
    return vector_of(shape.d, [&](int j) { return variable(Input::field, shape.inverse(i, j)); });
  }
  /// The gradient of a barycentric coordinate.
  Vector slope(int vertex) const {
    if (vertex > 0) return inverse_row(vertex - 1);
    Vector sum = zero();
    for (int i = 0; i < shape.d; ++i) sum = sum - inverse_row(i);
    return sum;
  }
};

}  // namespace

/// The scheme for linear elements.
class Convection::Edges : Symbols {
 public:
  explicit Edges(const Convection& convection)
      : Symbols{convection.graph_, shape_fields_of(convection.model_)},
        of_(convection),
        d_(convection.d_),
        u_(variable(Input::u, convection.unknown_)),
        p_(gradient(convection.unknown_)),
        velocity_(wrap(convection.velocity_)),
        diffusion_(wrap(convection.diffusion_)) {
    for (int i = 0; i <= d_; ++i) {
      for (int j = 0; j < i; ++j) {
        edges_.push_back({j, i, arm(i) - arm(j), constant(0) - dot(slope(i), slope(j))});
      }
    }
  }

  bool is_linear() const { return !of_.reads_unknown(of_.velocity_); }

  /// Positive where some edge's Peclet number exceeds the given one.
  Scalar excess(double peclet) const {
    return largest([&](const Edge& edge) {
      return dot(velocity_, edge.along).abs() * (0.5 / peclet) - conductivity(diffusion_, edge);
    });
  }

  Vector flux() const {
    Vector central = zero() - carried(u_), upstream = zero();
    for (const Edge& edge : edges_) {
      const Scalar mean = (carried_along(edge, edge.from) + carried_along(edge, edge.to)) * 0.5;
      central = central + edge.along * (edge.weight * mean);
      upstream = upstream + edge.along * (edge.weight.max(constant(0)) * diffusion_for(edge));
    }
    const Vector stated = wrap(of_.equation_.flux);
    const Scalar part = is_linear() ? share() : share_by_secants();
    if (d_ > 1) return stated + (central + upstream) * part;
    return stated + (is_linear() ? upstream : central * part + upstream);
  }

  /// For a law whose slope is infinite at some values.
  Vector flux_near(const std::vector<double>& cusps) const {
    Scalar part = constant(0);
    for (const double cusp : cusps) {
      for (int vertex = 0; vertex <= d_; ++vertex)
        part = part.max(nearness(vertex, constant(cusp)));
    }
    const Vector stated = wrap(of_.equation_.flux), upstream = upstream_flux();
    return vector_of(d_, [&](int i) {
      const Scalar blend =
          part.if_positive(stated[i] + (upstream[i] - stated[i]) * part, stated[i]);
      return (constant(1) - part).if_positive(blend, upstream[i]);
    });
  }

  /// The lumped mass less the consistent one, applied to the gradient of the rate. A front that
  /// carries itself has no velocity at its foot, where a consistent mass would undershoot, so all
  /// cells are lumped while some cell needs it.
  Vector lumping(const Scalar& capacity, int rate) const {
    Vector sum = zero();
    for (const Edge& edge : edges_) sum = sum + edge.along * dot(edge.along, gradient(rate));
    return sum * ((is_linear() ? share() : constant(1)) * capacity * (1.0 / ((d_ + 1) * (d_ + 2))));
  }

 private:
  struct Edge {
    int from, to;
    Vector along;
    Scalar weight;  // in the Laplacian, for each unit of volume
  };

  static Scalar conductivity(const Vector& diffusion, const Edge& edge) {
    return quadratic_form(diffusion, edge.along) / dot(edge.along, edge.along);
  }

  /// Over the edges that carry flux, and 0.
  template <typename Value>
  Scalar largest(const Value& value) const {
    Scalar most = constant(0);
    for (const Edge& edge : edges_) {
      const Scalar carries =
          edge.weight * dot(edge.along, edge.along) - constant(least_edge_weight);
      most = most.max(d_ == 1 ? value(edge) : carries.if_positive(value(edge), constant(0)));
    }
    return most;
  }

  /// From 0 where convection is level with diffusion to 1 where it is beyond the full number.
  Scalar ramp(const Scalar& over, const Scalar& diffusion) const {
    const Scalar range = diffusion * (full_peclet - 1);
    return over.if_positive((over - range).if_positive(constant(1), over / range), constant(0));
  }

  Scalar share() const {
    return ramp(excess(1),
                largest([&](const Edge& edge) { return conductivity(diffusion_, edge); }));
  }

  /// It is continuous where a law has a kink, and its slope is not.
  Scalar share_by_secants() const {
    return ramp(largest([&](const Edge& edge) { return diffusion_for(edge).abs(); }),
                largest([&](const Edge& edge) { return diffusion_along(edge).abs(); }));
  }

  /// What flows towards a node is that of the value at the edge's other end.
  Vector upstream_flux() const {
    Vector sum = zero();
    for (const Edge& edge : edges_) {
      const auto from = [&](int vertex) {
        return dot(with_value(of_.equation_.flux, value_at(vertex)), edge.along) * edge.weight;
      };
      // At a tie each operation takes the slope of its first operand, so one of the two counts.
      const Scalar back = from(edge.to).max(constant(0)),
                   forth = constant(0).max(from(edge.from) * -1);
      sum = sum + edge.along * (back - forth);
    }
    return sum;
  }

  /// The share by the secant from a vertex's value to a cusp. It reaches 1 on the way there, and
  /// stays 1 where the law is flat beyond it, as in saturated soil.
  Scalar nearness(int vertex, const Scalar& cusp) const {
    const Scalar value = value_at(vertex);
    const Vector change = carried(value) - carried(cusp),
                 at_cusp = with_value(of_.diffusion_, cusp);
    const Scalar convection =
        largest([&](const Edge& edge) { return dot(change, edge.along).abs() * 0.5; });
    const Scalar diffusion =
        largest([&](const Edge& edge) { return conductivity(at_cusp, edge); }) *
        (value - cusp).abs();
    const Scalar rising =
        (convection / diffusion - constant(near_peclet)) * (1 / (1 - near_peclet));
    const Scalar part = (diffusion - convection).if_positive(rising.max(constant(0)), constant(1));
    return convection.if_positive(part, constant(1));
  }

  Scalar value_at(int vertex) const {
    if (is_linear()) return u_ + dot(arm(vertex), p_);
    return variable(Input::u, slots_of(of_.model_).corner(of_.unknown_, vertex));
  }

  Vector with_value(const std::vector<Node>& nodes, const Scalar& value) const {
    return vector_of(static_cast<int>(nodes.size()), [&](int i) {
      return Scalar{&graph, graph.substitute(nodes[i], {{{Input::u, of_.unknown_}, value.node}})};
    });
  }

  /// The convective flux of a value, up to a constant.
  Vector carried(const Scalar& value) const {
    if (is_linear()) return velocity_ * (u_ - value);
    return with_value(of_.carried_, value) + wrap(of_.drift_) * (u_ - value);
  }

  Scalar carried_along(const Edge& edge, int vertex) const {
    return dot(carried(value_at(vertex)), edge.along);
  }

  Scalar diffusion_along(const Edge& edge) const {
    const auto at = [&](int vertex) {
      return conductivity(with_value(of_.diffusion_, value_at(vertex)), edge);
    };
    return (at(edge.from) + at(edge.to)) * 0.5 * dot(edge.along, p_);
  }

  /// The flux along an edge that makes up for the lack of diffusion.
  Scalar diffusion_for(const Edge& edge) const {
    const Scalar rise = dot(edge.along, p_);
    if (is_linear()) {
      const Scalar lack = dot(velocity_, edge.along).abs() * 0.5 - conductivity(diffusion_, edge);
      return lack.max(constant(0)) * rise;
    }
    const Scalar change = carried_along(edge, edge.to) - carried_along(edge, edge.from);
    const Scalar needed = (change * rise).if_positive(change, change * -1) * 0.5;
    const Scalar present = diffusion_along(edge);
    return (needed.abs() - present.abs()).if_positive(needed - present, constant(0));
  }

  const Convection& of_;
  int d_;
  Scalar u_;
  Vector p_, velocity_, diffusion_;
  std::vector<Edge> edges_;
};

/// The scheme for higher degrees.
class Convection::Streamlines : Symbols {
 public:
  Streamlines(const Convection& convection, int degree)
      : Symbols{convection.graph_, shape_fields_of(convection.model_)},
        of_(convection),
        slots_(slots_of(convection.model_)),
        velocity_(wrap(convection.velocity_)),
        crossings_(constant(0)) {
    for (int vertex = 0; vertex <= slots_.d; ++vertex) {
      crossings_ = crossings_ + dot(velocity_, slope(vertex)).abs() * degree;
    }
  }

  /// Positive where the Peclet number exceeds the given one.
  Scalar excess(double peclet) const {
    const Scalar square = dot(velocity_, velocity_);
    return square * square - crossings_ * quadratic_form(wrap(of_.diffusion_), velocity_) * peclet;
  }

  /// The velocity times the time scale of the stabilisation, which multiplies the residual.
  Vector reach() const {
    const Scalar square = dot(velocity_, velocity_), over = excess(1);
    return velocity_ * over.if_positive(over / (square * square * crossings_), constant(0));
  }

  Vector flux() const { return wrap(of_.equation_.flux) + reach() * steady_residual(); }

 private:
  /// All of the residual but the rates. Fields count as constant within a cell.
  Scalar steady_residual() const {
    const Equation& equation = of_.equation_;
    const Vector flux = wrap(equation.flux);
    Scalar sum = constant(0) - Scalar{&graph, equation.source.node};
    if (equation.storage) sum = sum + Scalar{&graph, equation.storage->node}.derivative({Input::t});
    for (int i = 0; i < slots_.d; ++i) sum = sum - total_derivative(flux[i], i);
    return sum - flux[0] * radial_power(of_.model_.symmetry) / variable(Input::x, 0);
  }

  Scalar total_derivative(const Scalar& term, int axis) const {
    Scalar sum = term.derivative({Input::x, axis});
    for (const int k : slots_read(graph, {term.node})) {
      sum = sum + term.derivative({Input::u, k}) * gradient(k)[axis];
      for (int j = 0; j < slots_.d; ++j) {
        const Scalar slope = term.derivative({Input::p, dsl::gradient_index(k, j)});
        for (int e = 0; e < slots_.d; ++e) {
          sum = sum + slope * inverse_row(e)[j] * gradient(slots_.slope(k, e))[axis];
        }
      }
    }
    return sum;
  }

  const Convection& of_;
  Slots slots_;
  Vector velocity_;
  Scalar crossings_;  // twice the speed over the distance between nodes along the flow
};

Convection::Convection(dsl::Graph& graph, const Model& model, int region, int unknown)
    : graph_(graph),
      model_(model),
      equation_(model.regions[region].equations[unknown]),
      region_(region),
      unknown_(unknown),
      d_(model.scope.dimension) {
  const auto own = [&](int axis) {
    return dsl::Variable{Input::p, dsl::gradient_index(unknown, axis)};
  };
  std::vector<std::pair<dsl::Variable, Node>> no_gradient(d_);
  for (int j = 0; j < d_; ++j) no_gradient[j] = {own(j), graph.constant(0)};
  for (int i = 0; i < d_; ++i) {
    for (int j = 0; j < d_; ++j) diffusion_.push_back(graph.derivative(equation_.flux[i], own(j)));
    carried_.push_back(graph.substitute(equation_.flux[i], no_gradient));
    drift_.push_back(graph.negate(graph.derivative(equation_.source.node, own(i))));
  }
  // A source that is nonlinear in the gradient, as Joule's heat is, states no velocity.
  const std::vector<int> read = slots_read(graph, drift_, dsl::mask(Input::p));
  if (std::binary_search(read.begin(), read.end(), unknown)) drift_.assign(d_, graph.constant(0));
  for (int i = 0; i < d_; ++i) {
    velocity_.push_back(
        graph.subtract(drift_[i], graph.derivative(carried_[i], {Input::u, unknown})));
  }
  is_in_flux_ = reads_unknown(carried_);
}

bool Convection::reads_unknown(const std::vector<Node>& nodes) const {
  return std::any_of(nodes.begin(), nodes.end(), [&](Node node) {
    return graph_.depends_on(node, {Input::u, unknown_});
  });
}

/// Two unknowns whose fluxes read each other's gradient diffuse through each other.
bool Convection::is_fourth_order() const {
  const auto gradients_in = [&](int k) {
    return slots_read(graph_, model_.regions[region_].equations[k].flux, dsl::mask(Input::p));
  };
  const auto reads_ours = [&](int k) {
    const std::vector<int> read = gradients_in(k);
    return std::binary_search(read.begin(), read.end(), unknown_);
  };
  const std::vector<int> others = gradients_in(unknown_);
  return !reads_ours(unknown_) && std::any_of(others.begin(), others.end(), reads_ours);
}

std::vector<WeakTerm> Convection::upwind(const WeakTerm& flux, int degree, bool lumped) const {
  const auto is_zero = [&](Node node) { return graph_.constant_value(node) == 0.0; };
  if (std::all_of(velocity_.begin(), velocity_.end(), is_zero) || is_fourth_order()) return {};
  const auto term = [&](Roles role, const Vector& value, Quadrature quadrature) {
    return WeakTerm{
        role,      unknown_, region_, 0, flux.key, nodes_of(value), role != role::convection,
        quadrature};
  };
  const auto watch = [&](const Scalar& excess) {
    return term(role::convection, {excess.is_positive()}, Quadrature::centre);
  };
  const Slots slots = slots_of(model_);
  const Scalar change{&graph_, time_derivative(graph_, equation_, unknown_, slots)};
  const bool is_one_law = reads_unknown(velocity_) && reads_unknown(diffusion_);
  if (degree > 1) {
    // Where one law gives both velocity and diffusion, as in soil, the residual holds that law's
    // slope, which is often infinite, and Newton's method would fail.
    if (is_one_law) return {};
    const Streamlines streamlines(*this, degree);
    return {watch(streamlines.excess(watched_peclet)),
            term(role::upwind_flux, streamlines.flux(), Quadrature::values),
            term(role::upwind_capacity, streamlines.reach() * change, Quadrature::values)};
  }
  const Edges edges(*this);
  std::vector<double> cusps;
  for (const Node component : is_one_law ? carried_ : std::vector<Node>()) {
    const std::vector<double> own = cusps_of(model_, graph_, component, unknown_);
    cusps.insert(cusps.end(), own.begin(), own.end());
  }
  if (!cusps.empty()) {
    return {watch(change.constant(1)),
            term(role::upwind_flux, edges.flux_near(cusps), flux.quadrature)};
  }
  std::vector<WeakTerm> terms = {watch(edges.excess(edges.is_linear() ? watched_peclet : 1)),
                                 term(role::upwind_flux, edges.flux(), flux.quadrature)};
  if (lumped) return terms;
  const int rate = slots.rate(unknown_);
  terms.push_back(term(role::upwind_capacity,
                       edges.lumping(change.derivative({Input::u, rate}), rate),
                       Quadrature::centre));
  return terms;
}

}  // namespace paraflux
