// The plan of a multifrontal LU factorisation, which depends on the pattern alone.
#pragma once

#include <optional>
#include <vector>

#include "lib/assembled/front_kernels.h"
#include "lib/packages/sparse.h"

namespace paraflux {

struct Fronts {
  std::vector<int> order;  // the rows, as they are eliminated
  std::vector<Front> fronts;
  std::vector<int> rows, places;
  std::vector<FrontEntry> entries;
  std::vector<int> turns;  // of each of the sparse matrix's entries in `entries`

  int largest = 0;                                  // of the fronts' sizes
  std::size_t factor_values = 0, stack_values = 0;  // the room that a factorisation needs
  double products = 0;                              // its work

  FrontsView view() const {
    return {static_cast<int>(fronts.size()),
            fronts.data(),
            rows.data(),
            places.data(),
            entries.data(),
            factor_values};
  }
};

/// What a factorisation may cost.
struct FactorBudget {
  double products = 0, values = 0;
};

/// Orders a square matrix by approximate minimum degree, and finds its fronts. Nothing if they
/// exceed the budget.
std::optional<Fronts> plan_fronts(const SparseMatrix& matrix, const FactorBudget& budget);

}  // namespace paraflux
