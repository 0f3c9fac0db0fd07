// The scalar operations that every expression is reduced to.
#pragma once

namespace paraflux::dsl {

/// Ordered by the number of operands. A comparison gives 1 or 0.
enum class Op : unsigned char {
  constant,
  variable,

  negate,
  abs,
  sign,
  floor,
  exp,
  log,
  log10,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  sinh,
  cosh,
  tanh,
  asinh,
  acosh,
  atanh,
  erf,
  erfc,
  expm1,  // exp(a) - 1; only in tapes
  log1p,  // log(1 + a); only in tapes
  table,
  call,  // of a Function; its operand is the list of its arguments

  add,
  subtract,
  multiply,
  divide,
  power,          // also squares, roots and reciprocals
  bounded_power,  // as power, but 0 at its pole: a factor whose cofactor vanishes there
  atan2,
  mod,  // with the sign of the second operand
  min,  // the second operand at a tie
  max,  // the first operand at a tie, so that min + max has the slope of the sum
  less,
  less_equal,
  equal,
  list,        // the first of several arguments, and the others; it has no value
  square_add,  // a a + b; only in tapes

  select,        // b where a is not 0, else c
  multiply_add,  // a b + c; only in tapes
};

constexpr int arity(Op op) {
  return op >= Op::select ? 3 : op >= Op::add ? 2 : op >= Op::negate ? 1 : 0;
}

constexpr bool is_comparison(Op op) { return op >= Op::less && op <= Op::equal; }

constexpr bool is_power(Op op) { return op == Op::power || op == Op::bounded_power; }

/// Whether the slope is zero wherever it exists.
constexpr bool is_step(Op op) { return is_comparison(op) || op == Op::sign || op == Op::floor; }

}  // namespace paraflux::dsl
