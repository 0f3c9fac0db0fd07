// Finds whether the Jacobian of each equation is that of fixed matrices and laws at the nodes.
//
// With flux a(u) T p + v(u) w, storage b(u) and source s(u), an equation is linear in the Kirchhoff
// transform of u, in v, b and s. Interpolate each of them, as the group finite element method of
// Fletcher (1983) does. In the variable y = a dx, the Jacobian is then K + C (v' / a) - M (s' / a),
// and that of the storage M (b' / a), where K, C and M never change. T and w may vary in space. The
// unknowns of a system may meet in their sources.
#pragma once

#include <optional>
#include <vector>

#include "lib/assembly/weak_form.h"

namespace paraflux {

struct NodalEquation {
  /// The outputs of a region's laws. The slopes of the source by each partner follow them.
  enum Output { conductivity, storage, source, first_partner };

  std::vector<std::vector<dsl::Node>> laws;  // [region][Output]
  std::vector<int> partners;                 // the other unknowns that a source reads
  /// If the flux is linear, K is its own matrix and a = 1. The rest is for one that is not.
  bool has_linear_flux = true;
  std::vector<std::vector<dsl::Node>> unit_fluxes;  // [region][axis]: T p
  std::vector<dsl::Node> drift;                     // [axis]: v, or zero
  std::vector<std::vector<dsl::Node>> velocities;   // [axis][region]: w
};

struct NodalForm {
  /// None if the equations are not of this form.
  static std::optional<NodalForm> of(const WeakForm& forms);

  dsl::Graph graph;
  std::vector<NodalEquation> equations;  // [unknown]
  bool transforms = false;               // some flux is not linear
  bool has_drift = false;
  bool has_exchange = false;     // a boundary, an interface or a point reads an unknown
  bool exchange_varies = false;  // its Jacobian does, in the variable y
  int most_partners = 0;
};

}  // namespace paraflux
