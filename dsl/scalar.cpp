#include "dsl/scalar.h"

#include <cmath>

#include "dsl/function.h"
#include "dsl/kernel.h"

namespace paraflux::dsl {

double apply(Op op, double a, double b, double c) {
  if (op == Op::negate) return -a;
  if (op == Op::add) return a + b;
  if (op == Op::subtract) return a - b;
  if (op == Op::multiply) return a * b;
  if (op == Op::divide) return a / b;
  if (op == Op::abs) return std::abs(a);
  if (op == Op::power && b == 2) return a * a;
  static const auto find = PARAFLUX_FOR_ISA(default_isa(), find_kernel);
  std::array<std::array<double, max_lanes>, 4> lanes;
  lanes[0].fill(a);
  lanes[1].fill(b);
  lanes[2].fill(c);
  const std::array columns{lanes[0].data(), lanes[1].data(), lanes[2].data(), lanes[3].data()};
  Instruction instruction;
  instruction.op = op;
  for (int k = 0; k < 3; ++k) instruction.operands[k].value = k;
  instruction.result.value = 3;
  if (is_power(op)) instruction.operands[1].kind = Kind::uniform;
  find(instruction)(instruction, columns.data(), 1);
  return lanes[3][0];
}

double evaluate_uniform(const Operation& operation, const std::vector<double>& values,
                        const std::vector<double>& parameters) {
  const auto operand = [&](int k) {
    return k < arity(operation.op) ? values[operation.operands[k]] : 0;
  };
  switch (operation.op) {
    case Op::constant:
      return operation.value;
    case Op::variable:
      return parameters.empty() ? NAN : parameters.at(operation.variable.index);
    case Op::table:
      return (*operation.table)(operand(0), operation.order);
    case Op::list:
      return 0;
    case Op::call: {
      std::vector<double> arguments(operation.arguments.size());
      for (std::size_t k = 0; k < arguments.size(); ++k) {
        arguments[k] = values[operation.arguments[k]];
      }
      return operation.function->at(arguments);
    }
    default:
      return apply(operation.op, operand(0), operand(1), operand(2));
  }
}

}  // namespace paraflux::dsl
