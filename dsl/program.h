// Lays expressions out as instructions on columns, and decides which derivatives each carries.
#pragma once

#include <vector>

#include "dsl/kernel.h"
#include "dsl/optimize.h"

namespace paraflux::dsl {

/// The meaning of a column. The result and the operands of an instruction name columns by number.
struct Column {
  enum class Role { scratch, zeros, ones, uniform, input, value, derivative };
  Role role;
  int index = 0;  // the node of a uniform or an input; the place in the caller's list of arrays
};

struct Program {
  std::vector<Column> columns;
  std::vector<Instruction> instructions;  // without their kernels
  std::vector<Instruction> copies;        // fill the outputs that no instruction writes
};

/// Carries `dimension` + 1 derivatives, or with `differentiate` false none. The expressions have
/// the constant `zero`.
Program compile(const Expressions& expressions, Node zero, int dimension, bool differentiate);

}  // namespace paraflux::dsl
