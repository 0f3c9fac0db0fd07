// The instructions of a tape, and the kernels that run one of them over a block of points.
#pragma once

#include "dsl/isa.h"
#include "dsl/op.h"

namespace paraflux::dsl {

class Table;

/// The doubles in the widest register.
constexpr int max_lanes = 8;

/// The derivatives that one instruction carries. A node with more takes several instructions.
constexpr int max_carried = 4;

enum class Kind : unsigned char {
  uniform,  // one number for all points
  passive,  // a value for each point
  active,   // also derivatives
};

/// Numbers of columns. A column is an array with one entry for each point of a block.
struct Operand {
  Kind kind = Kind::passive;
  int value = 0;
  int derivatives[max_carried] = {};
};

struct Instruction;

/// Works on whole registers, so on up to max_lanes - 1 points beyond `count`.
using Kernel = void (*)(const Instruction& instruction, double* const* columns, int count);

/// The result shares no column with an operand. Of two operands that commute, the first is not of
/// a lower kind than the second.
struct Instruction {
  Kernel kernel = nullptr;
  Op op = Op::constant;
  int carried = 0;
  Operand result;
  Operand operands[3];
  const Table* table = nullptr;
  int order = 0;  // of the table's derivative
};

/// Op::variable is a plain copy.
PARAFLUX_DECLARE_FOR_EACH_ISA(Kernel find_kernel(const Instruction& instruction))

}  // namespace paraflux::dsl
