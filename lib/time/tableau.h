// Stiffly accurate Runge-Kutta methods with an invertible matrix: the class of the paper.
#pragma once

#include <string>
#include <vector>

#include "lib/problem/settings.h"

namespace paraflux {

struct Tableau {
  std::string name;  // such as "Radau IIA"
  int stages = 0;
  std::vector<double> a, inverse;  // [stage][stage]
  std::vector<double> b, c;

  int stage_order = 0;
  int quadrature_order = 0;
  int order = 0;  // classical
  bool algebraically_stable = false;
};

/// 1 to max_stages stages; one stage is backward Euler. Stage order s, order 2s - 1.
Tableau radau_iia(int stages);

/// 2 to max_stages stages. Stage order s - 1, order 2s - 2. The first node is 0.
Tableau lobatto_iiic(int stages);

/// L-stable, of stage order 1, with distinct nodes. 1 to 5 stages give the orders 1, 2, 3, 3 and 4.
Tableau sdirk(int stages);

/// A user's matrix, whose last row is the weights. Eight digits suffice: the conditions are tested
/// to about 1e-6, and the last row is scaled to sum to 1. Nodes may repeat, or lie outside [0, 1].
Tableau tableau_from_matrix(const std::vector<std::vector<double>>& a);

/// The method that the settings name, with a usual number of stages where they give none. One
/// outside the paper's class is refused with the condition that it fails.
Tableau make_tableau(const TimeSettings& settings);

/// The orders in the step size that the paper proves for a regular solution.
struct PredictedOrders {
  int w1inf = 0, max_regularity = 0;  // Theorem 2.1
  int l2 = 0, energy = 0;             // one more where Theorem 2.2 applies
};

PredictedOrders predicted_orders(const Tableau& tableau);

/// Two sentences that say which theorems apply, with what orders, or else why not.
std::string describe_theorems(const Tableau& tableau);

}  // namespace paraflux
