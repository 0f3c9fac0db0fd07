// Gives a mesh of straight simplices the shape of Gmsh's elements of order 3 and above.
#pragma once

#include "lib/mesh/draft.h"
#include "lib/mesh/elements.h"

namespace paraflux {

/// Whether all cells are simplices of order 3 or above, with the nodes inside their faces too.
bool has_high_order_simplices(const Elements& elements);

/// The draft holds those cells as straight ones, refined `refinements` times. Moves its vertices,
/// and curves its cells to `degree` at most. Refuses a cell that this turns inside out.
void follow_high_order(const Elements& elements, int degree, int refinements, Draft& draft);

}  // namespace paraflux
