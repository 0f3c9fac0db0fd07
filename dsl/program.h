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

constexpr int zeros_column = 0;  // of every derivative that vanishes by its form
constexpr int ones_column = 1;

/// The columns of an instruction Op::call, whose `order` is its place among the sites.
struct CallSite {
  static constexpr int unwanted = -1;

  Node node;
  std::vector<int> arguments;  // without the settings
  std::vector<int> slopes;     // [argument or setting]; empty if none is wanted
};

struct Program {
  std::vector<CallSite> sites;
  std::vector<Column> columns;
  std::vector<Instruction> instructions;  // without their kernels
  std::vector<Instruction> copies;        // fill the outputs that no instruction writes
  std::vector<int> vanishing;  // the derivatives that are zero by their form, in ascending order
};

/// Carries the derivatives by `by`, which may be empty.
Program compile(const Expressions& expressions, const std::vector<Variable>& by);

}  // namespace paraflux::dsl
