// The properties of a stiffly accurate Runge-Kutta method, found from its matrix.
#pragma once

#include "lib/time/tableau.h"
#include "lib/time/tableau_algebra.h"

namespace paraflux::tableaus {

/// Fills the orders and the algebraic stability.
void classify(const Matrix& a, Tableau& tableau);

/// Refuses, under the key time.a, a matrix that is singular, not stiffly accurate or not A-stable.
void require_paper_class(const Matrix& a);

}  // namespace paraflux::tableaus
