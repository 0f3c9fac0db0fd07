// The terms of the weak form, as nodes of a graph. They are the same on all ranks.
#pragma once

#include <string>
#include <vector>

#include "lib/linear/stage_matrix.h"
#include "lib/model/model.h"

namespace paraflux {

/// What the slots of a term's graph hold, for m unknowns in d dimensions.
struct Slots {
  int m, d;

  int beyond(int unknown) const { return m + unknown; }  // on the second side of an interface
  int rate(int unknown) const { return 2 * m + unknown; }
  /// The derivative along an axis of the reference cell. Only its gradient is read.
  int slope(int unknown, int axis) const { return (3 + axis) * m + unknown; }
  /// The value at a vertex of a linear element, to the last digit.
  int corner(int unknown, int vertex) const { return (3 + d + vertex) * m + unknown; }
  /// The change of any of these along a direction.
  int varied(int slot) const { return (4 + 2 * d) * m + slot; }
  /// The slot itself, or that of which it is the change. The functions below take such a one.
  int unvaried(int slot) const { return slot % varied(0); }

  int unknown_of(int slot) const { return slot % m; }
  bool is_beyond(int slot) const { return slot / m == 1; }
  bool is_rate(int slot) const { return slot / m == 2; }
  /// Each is negative for a slot of another kind.
  int axis_of(int slot) const { return slot / m < 3 + d ? slot / m - 3 : -1; }
  int vertex_of(int slot) const { return slot / m - 3 - d; }
};

/// The shape of the cell, as fields that follow the user's on both sides of an interface.
struct ShapeFields {
  int first, d;

  /// d(reference i) / d(x j): the gradient of the barycentric coordinate of vertex i + 1.
  int inverse(int i, int j) const { return first + i * d + j; }
  /// From the point to a vertex.
  int arm(int vertex, int j) const { return first + (d + vertex) * d + j; }
};

inline Slots slots_of(const Model& model) { return {model.unknown_count(), model.scope.dimension}; }

inline ShapeFields shape_fields_of(const Model& model) {
  return {2 * static_cast<int>(model.field_names.size()), model.scope.dimension};
}

/// Roles can be joined into a set.
using Roles = unsigned;
namespace role {
constexpr Roles lasting_flux = 1;
constexpr Roles replaceable_flux = 2048;  // by upwind_flux
constexpr Roles flux = lasting_flux | replaceable_flux;
constexpr Roles underintegrated_flux = 2;  // enough to steer Newton
constexpr Roles source = 4, point = 8, inflow = 16, interface = 32;
constexpr Roles storage = 64;    // B(u)
constexpr Roles capacity = 128;  // C(u) du/dt
constexpr Roles upwind_flux = 256, upwind_capacity = 512;
constexpr Roles convection = 1024;  // 1 in cells that may need upwinding, else 0
constexpr Roles exchange = point | inflow | interface;
constexpr Roles supply = source | exchange;
constexpr Roles stated = flux | supply | storage | capacity;  // by the user
}  // namespace role

enum class Quadrature {
  centre,
  gradients,  // exact for the product of two gradients
  values,     // exact for the product of two values
  lumped,
  interpolated,  // exact for the term's interpolant
};

struct WeakTerm {
  Roles role = 0;
  int unknown = 0;  // whose equation it is part of
  int region = 0;
  int owner = 0;  // the boundary part, point or interface
  std::string key;
  std::vector<dsl::Node>
      nodes;  // a vector is tested against gradients, and a scalar against values
  bool is_vector = false;
  Quadrature quadrature = Quadrature::values;
  double sign = 1;
  int side = 0;            // of an interface, where it is tested
  bool is_linear = false;  // it is a flux that a constant matrix applies to one unknown
};

/// What the solvers may count on.
struct Traits {
  MassKind mass_kind = MassKind::constant;
  bool diagonal_mass = true;
  bool linear = true;                  // the Jacobian reads neither the solution nor the time
  bool constant_stiffness = true;      // nor does K
  bool constant_exchange = true;       // nor does that of the inflows, interfaces and points
  bool has_linear_flux = false;        // some term is_linear
  bool nonlinear_in_gradient = false;  // a flux is, in that of its own unknown
  bool convects = false;               // a flux reads its unknown where the gradient is zero
  bool autonomous = true;              // no term reads the time, fixed values apart
};

struct TermChoices {
  bool lumped = false, upwind = false;
  bool keep_storage = false;  // even where a constant mass matrix would do
};

struct WeakTerms : Traits {
  WeakTerms(const Model& model, int degree, const TermChoices& choices);

  dsl::Graph graph;
  std::vector<WeakTerm> list;
};

/// The coefficient of each unknown's rate in an equation, times that rate.
dsl::Node time_derivative(dsl::Graph& graph, const Equation& equation, int unknown, Slots slots);

/// A node with all gradients set to zero.
dsl::Node at_rest(dsl::Graph& graph, dsl::Node node);

/// Whether a flux is one unknown's value and gradient times coefficients that never change.
bool is_linear_flux(dsl::Graph& graph, const std::vector<dsl::Node>& flux, Slots slots);

/// Whether a lumped term has one value at each node, whichever cell it is seen from.
bool is_nodal(const dsl::Graph& graph, const WeakTerm& term);

}  // namespace paraflux
