// The kernels, written once over Sacado's SFad with a SIMD register as its value type.
#include "dsl/kernel.h"

#include "dsl/elementary.h"
#include "dsl/sacado.h"
#include "dsl/table.h"

namespace paraflux::dsl::PARAFLUX_ISA {
namespace {

using namespace paraflux::PARAFLUX_ISA;

template <int N>
using Fad = Sacado::Fad::Exp::SFad<Real, N>;

/// The columns of an operand with N derivatives, looked up once for a block.
template <Kind kind, int N>
class Stream {
 public:
  static constexpr int carried = N * (kind == Kind::active);
  using Number = std::conditional_t<carried == 0, Real, Fad<N>>;

  Stream(const Operand& operand, double* const* columns) : value_(columns[operand.value]) {
    if constexpr (kind == Kind::uniform) uniform_ = *value_;
    for (int j = 0; j < carried; ++j) derivatives_[j] = columns[operand.derivatives[j]];
  }

  Number operator[](long i) const {
    if constexpr (carried == 0) {
      return kind == Kind::uniform ? uniform_ : Real::load(value_ + i);
    } else {
      Number number(N, Real::load(value_ + i), Sacado::NoInitDerivArray);
      for (int j = 0; j < N; ++j) number.fastAccessDx(j) = Real::load(derivatives_[j] + i);
      return number;
    }
  }

  void set(long i, const Number& number) const {
    if constexpr (carried == 0) {
      number.store(value_ + i);
    } else {
      number.val().store(value_ + i);
      for (int j = 0; j < N; ++j) number.fastAccessDx(j).store(derivatives_[j] + i);
    }
  }

 private:
  Real uniform_{};
  double* value_;
  double* derivatives_[max_carried];
};

template <Kind kind>
void copy(const Instruction& in, double* const* columns, int count) {
  const Stream<kind, 0> from(in.operands[0], columns);
  const Stream<Kind::passive, 0> to(in.result, columns);
  for (long i = 0; i < count; i += lanes) to.set(i, from[i]);
}

// Arithmetic: one loop for each number of derivatives and each kind of operand.

template <Op op, int N, Kind A, Kind B, Kind C>
[[gnu::flatten]] void arithmetic(const Instruction& in, double* const* columns, int count) {
  const Stream<A, N> a(in.operands[0], columns);
  const Stream<B, N> b(in.operands[1], columns);
  const Stream<C, N> c(in.operands[2], columns);
  const Stream<Kind::active, N> result(in.result, columns);
  for (long i = 0; i < count; i += lanes) {
    const auto x = a[i];
    const auto y = b[i];
    if constexpr (op == Op::add) result.set(i, x + y);
    if constexpr (op == Op::subtract) result.set(i, x - y);
    if constexpr (op == Op::multiply) result.set(i, x * y);
    if constexpr (op == Op::divide) result.set(i, x / y);
    if constexpr (op == Op::square_add) result.set(i, x * x + y);
    if constexpr (op == Op::multiply_add) result.set(i, x * y + c[i]);
  }
}

/// Calls `choose` with `carried`, from 1 up, as a constant.
template <int N = 1, typename Choose>
Kernel for_carried(int carried, Choose choose) {
  if constexpr (N < max_carried) {
    if (carried > N) return for_carried<N + 1>(carried, choose);
  }
  return choose(std::integral_constant<int, N>());
}

template <Op op, Kind A, Kind B, Kind C = Kind::passive>
Kernel arithmetic_for_kinds(int carried) {
  constexpr bool commutes = op == Op::add || op == Op::multiply || op == Op::multiply_add;
  if constexpr ((commutes && A < B) || (A == Kind::uniform && B == Kind::uniform)) {
    return nullptr;
  } else if constexpr (A != Kind::active && B != Kind::active && C != Kind::active) {
    return arithmetic<op, 0, A, B, C>;
  } else {
    return for_carried(carried, [](auto n) -> Kernel { return arithmetic<op, n, A, B, C>; });
  }
}

template <Op op, Kind... Known>
Kernel find_arithmetic(const Instruction& in) {
  if constexpr (sizeof...(Known) == arity(op)) {
    return arithmetic_for_kinds<op, Known...>(in.carried);
  } else {
    const Kind next = in.operands[sizeof...(Known)].kind;
    if (next == Kind::uniform) return find_arithmetic<op, Known..., Kind::uniform>(in);
    if (next == Kind::passive) return find_arithmetic<op, Known..., Kind::passive>(in);
    return find_arithmetic<op, Known..., Kind::active>(in);
  }
}

// Powers with a uniform exponent. Sacado's own rule divides by the base, which gives NaN at 0, so
// they bring their slope, and Sacado chains it.

struct Tangent {
  Real value, slope;
};

/// x^(halves / 2) for halves >= 0.
inline Real raise(Real x, int halves) {
  Real result = halves % 2 == 1 ? sqrt(x) : 1.0;
  for (int n = halves / 2; n > 0; n /= 2, x = x * x) {
    if (n % 2 == 1) result = result * x;
  }
  return result;
}

inline Tangent half_integer_power(Real x, int halves) {
  const Real exponent = 0.5 * halves;
  if (halves == 0) return {1.0, 0.0};
  if (halves >= 2) {
    const Real lowered = raise(x, halves - 2);
    return {lowered * x, exponent * lowered};
  }
  if (halves == 1) return {sqrt(x), zero_if_infinite(exponent / sqrt(x))};
  const Real value = 1.0 / raise(x, -halves);
  const Real lowered = halves == -1   ? value * value * value
                       : halves == -2 ? value * value
                                      : value / x;
  return {value, zero_if_infinite(exponent * lowered)};
}

inline Tangent real_power(Real x, Real exponent) {
  const Real value = pow(x, exponent);
  const Real at_zero = select(exponent == 1.0, 1.0, 0.0);
  return {value, select(x == 0.0, at_zero, zero_if_infinite(exponent * value / x))};
}

// A form is twice the exponent, where that is fixed, or one of these.
constexpr int any_half_integer = 1000;
constexpr int any_real = 1001;
constexpr int max_halves = 64;  // beyond this, repeated multiplication loses digits

template <int form, int N>
[[gnu::flatten]] void uniform_power(const Instruction& in, double* const* columns, int count) {
  const Stream<Kind::active, N> base(in.operands[0], columns);
  const Stream<Kind::active, N> result(in.result, columns);
  const double exponent = *columns[in.operands[1].value];
  const int halves = form == any_half_integer ? static_cast<int>(2 * exponent) : form;
  const bool bounded = (form < 0 || form > max_halves) && exponent < 0 && in.op != Op::power;
  const auto tangent = [&](Real x) {
    Tangent y = form == any_real ? real_power(x, exponent) : half_integer_power(x, halves);
    if (bounded) y.value = zero_if_infinite(y.value);
    return y;
  };
  for (long i = 0; i < count; i += lanes) {
    const auto x = base[i];
    if constexpr (N == 0) {
      result.set(i, tangent(x).value);
    } else {
      const Tangent y = tangent(x.val());
      // The square of a reciprocal can leave the range of a double long before the derivative does.
      const Real factor = form == -2 ? zero_if_infinite(y.value) : y.slope;
      Fad<N> chained = factor * x;
      if constexpr (form == -2) chained = -factor * Fad<N>(chained);
      chained.val() = y.value;
      result.set(i, chained);
    }
  }
}

template <int N, int form, int... Others>
Kernel find_power_form(int wanted) {
  if constexpr (sizeof...(Others) > 0) {
    if (wanted != form) return find_power_form<N, Others...>(wanted);
  }
  return uniform_power<form, N>;
}

/// Chooses the form as it runs, since the exponent may be a parameter.
template <int N>
void power_kernel(const Instruction& in, double* const* columns, int count) {
  const double halves = 2 * *columns[in.operands[1].value];
  const bool simple = __builtin_fabs(halves) <= max_halves && halves == static_cast<int>(halves);
  find_power_form<N, any_real, -2, -1, 1, 2, 3, 4, 6, any_half_integer>(
      simple ? static_cast<int>(halves) : any_real)(in, columns, count);
}

Kernel find_uniform_power(int carried) {
  if (carried == 0) return power_kernel<0>;
  return for_carried(carried, [](auto n) -> Kernel { return power_kernel<n>; });
}

// The other operations are dearer or rarer, and take any kinds and any number of derivatives.

/// One register's worth of an instruction's columns, which are looked up once for a block.
class Frame {
 public:
  Frame(const Instruction& instruction, double* const* columns, double (&uniforms)[3][lanes])
      : in(instruction), carried(in.carried), result_(columns[in.result.value]) {
#pragma GCC unroll 3
    for (int k = 0; k < 3; ++k) {
      const bool is_uniform = in.operands[k].kind == Kind::uniform;
      const double* const column = columns[in.operands[k].value];
      if (is_uniform) Real(*column).store(uniforms[k]);
      values_[k] = is_uniform ? uniforms[k] : column;
      index_masks_[k] = is_uniform ? 0 : -1;
      first_derivatives_[k] = columns[in.operands[k].derivatives[0]];
    }
    first_derivative_ = columns[in.result.derivatives[0]];
    columns_ = columns;
  }

  Real value(int k) const { return Real::load(values_[k] + (i & index_masks_[k])); }
  Real derivative(int k, int j) const {
    return Real::load((j == 0 ? first_derivatives_[k] : columns_[in.operands[k].derivatives[j]]) +
                      i);
  }
  void set_value(Real value) const { value.store(result_ + i); }
  void set_derivative(int j, Real d) const {
    d.store((j == 0 ? first_derivative_ : columns_[in.result.derivatives[j]]) + i);
  }

  /// Sets the result to a function of the first operand.
  void chain(Tangent y) const {
    set_value(y.value);
    const Real slope = zero_if_infinite(y.slope);
    for (int j = 0; j < carried; ++j) {
      // The function may have levelled off where the derivative of its operand overflows.
      set_derivative(j, select(slope == 0.0, 0.0, slope * derivative(0, j)));
    }
  }

  /// Sets the result to a function of two operands, given with its partial derivatives.
  void chain(Real value, Real by_first, Real by_second) const {
    set_value(value);
    for (int j = 0; j < carried; ++j) {
      // The slope by the exponent is NaN at a negative base, which must not spoil the others.
      const Real second = derivative(1, j);
      set_derivative(j,
                     by_first * derivative(0, j) + select(second == 0.0, 0.0, by_second * second));
    }
  }

  /// Sets the result to operand k where `mask` holds, and to operand l elsewhere.
  void choose(Mask mask, int k, int l) const {
    set_value(select(mask, value(k), value(l)));
    if (carried > 0) set_derivative(0, select(mask, derivative(k, 0), derivative(l, 0)));
    for (int j = 1; j < carried; ++j) {
      set_derivative(j, select(mask, derivative(k, j), derivative(l, j)));
    }
  }

  const Instruction& in;
  const int carried;
  long i = 0;

 private:
  const double *values_[3], *first_derivatives_[3];
  long index_masks_[3];
  double *result_, *first_derivative_;
  double* const* columns_;
};

template <void (*step)(const Frame&)>
[[gnu::flatten]] void each_register(const Instruction& in, double* const* columns, int count) {
  double uniforms[3][lanes];
  for (Frame f(in, columns, uniforms); f.i < count; f.i += lanes) step(f);
}

/// The functions for which Sacado has a rule.
template <Op op, typename Number>
Number elementary(const Number& x) {
  if constexpr (op == Op::negate) return -x;
  if constexpr (op == Op::exp) return exp(x);
  if constexpr (op == Op::log) return log(x);
  if constexpr (op == Op::log10) return log10(x);
  if constexpr (op == Op::sin) return sin(x);
  if constexpr (op == Op::cos) return cos(x);
  if constexpr (op == Op::tan) return tan(x);
  if constexpr (op == Op::asin) return asin(x);
  if constexpr (op == Op::acos) return acos(x);
  if constexpr (op == Op::atan) return atan(x);
  if constexpr (op == Op::sinh) return sinh(x);
  if constexpr (op == Op::cosh) return cosh(x);
  if constexpr (op == Op::asinh) return asinh(x);
  if constexpr (op == Op::acosh) return acosh(x);
  if constexpr (op == Op::atanh) return atanh(x);
}

template <Op op>
void elementary_step(const Frame& f) {
  if (f.carried == 0) return f.set_value(elementary<op>(f.value(0)));
  const Fad<1> y = elementary<op>(Fad<1>(1, 0, f.value(0)));
  f.chain({y.val(), y.fastAccessDx(0)});
}

/// Sacado's rule calls cosh, which costs more than all the rest.
template <>
void elementary_step<Op::tanh>(const Frame& f) {
  const Real value = tanh(f.value(0));
  f.chain({value, 1.0 - value * value});
}

/// The kernel for an operation between `op` and atanh.
template <Op op>
Kernel find_elementary(Op wanted) {
  if constexpr (op != Op::atanh) {
    if (wanted != op) return find_elementary<static_cast<Op>(static_cast<int>(op) + 1)>(wanted);
  }
  return each_register<elementary_step<op>>;
}

template <Op op>
void error_function_step(const Frame& f) {
  const Real x = f.value(0);
  const Real value = op == Op::erf ? erf(x) : erfc(x);
  if (f.carried == 0) return f.set_value(value);
  constexpr double two_over_root_pi = 1.1283791670955125739;
  f.chain({value, (op == Op::erf ? two_over_root_pi : -two_over_root_pi) * exp(-x * x)});
}

void expm1_step(const Frame& f) {
  const Real value = expm1(f.value(0));
  f.chain({value, f.carried == 0 ? value : exp(f.value(0))});
}

void log1p_step(const Frame& f) { f.chain({log1p(f.value(0)), 1.0 / (1.0 + f.value(0))}); }

Real sign(Real x) { return select(0.0 < x, 1.0, select(x < 0.0, -1.0, x)); }

void sign_step(const Frame& f) { f.set_value(sign(f.value(0))); }
void floor_step(const Frame& f) { f.set_value(floor(f.value(0))); }
void abs_step(const Frame& f) { f.chain({magnitude(f.value(0)), sign(f.value(0))}); }
void select_step(const Frame& f) { f.choose(f.value(0) == 0.0, 2, 1); }

// Unlike fmin and fmax, these pass NaN on, so that a value outside a domain is noticed.
void min_step(const Frame& f) { f.choose((f.value(0) < f.value(1)) | is_nan(f.value(0)), 0, 1); }
void max_step(const Frame& f) { f.choose((f.value(0) < f.value(1)) | is_nan(f.value(1)), 1, 0); }

template <Op op>
void comparison_step(const Frame& f) {
  const Real a = f.value(0);
  const Real b = f.value(1);
  f.set_value(select(op == Op::less ? a < b : op == Op::less_equal ? a <= b : a == b, 1.0, 0.0));
}

void atan2_step(const Frame& f) {
  const Fad<2> angle = atan2(Fad<2>(2, 0, f.value(0)), Fad<2>(2, 1, f.value(1)));
  const Mask origin = (f.value(0) == 0.0) & (f.value(1) == 0.0);
  f.chain(angle.val(), select(origin, 0.0, angle.dx(0)), select(origin, 0.0, angle.dx(1)));
}

void mod_step(const Frame& f) {
  const Real a = f.value(0);
  const Real b = f.value(1);
  const Real quotient = floor(a / b);
  const Real rest = a - quotient * b;  // of the wrong sign where a / b was rounded up
  f.chain(select(rest * sign(b) < 0.0, 0.0, rest), 1.0, -quotient);
}

void varying_power_step(const Frame& f) {
  const Real base = f.value(0);
  Tangent y = real_power(base, f.value(1));
  if (f.in.op != Op::power) y.value = select(f.value(1) < 0.0, zero_if_infinite(y.value), y.value);
  if (f.in.operands[1].kind != Kind::active) return f.chain(y);
  f.chain(y.value, y.slope, select(base == 0.0, 0.0, y.value * log(base)));
}

/// The slopes pass through the column of the last derivative, which is written last.
void table_kernel(const Instruction& in, double* const* columns, int count) {
  double* const values = columns[in.result.value];
  double* const slopes = in.carried > 0 ? columns[in.result.derivatives[in.carried - 1]] : nullptr;
  in.table->evaluate(in.order, count, columns[in.operands[0].value], values, slopes);
  if (slopes == nullptr) return;
  double uniforms[3][lanes];
  for (Frame f(in, columns, uniforms); f.i < count; f.i += lanes) {
    f.chain({Real::load(values + f.i), Real::load(slopes + f.i)});
  }
}

}  // namespace

Kernel find_kernel(const Instruction& instruction) {
  // clang-format off
  switch (instruction.op) {
    case Op::add: return find_arithmetic<Op::add>(instruction);
    case Op::subtract: return find_arithmetic<Op::subtract>(instruction);
    case Op::multiply: return find_arithmetic<Op::multiply>(instruction);
    case Op::divide: return find_arithmetic<Op::divide>(instruction);
    case Op::square_add: return find_arithmetic<Op::square_add>(instruction);
    case Op::multiply_add: return find_arithmetic<Op::multiply_add>(instruction);
    case Op::power:
    case Op::bounded_power:
      if (instruction.operands[1].kind != Kind::uniform) return each_register<varying_power_step>;
      return find_uniform_power(instruction.carried);
    case Op::variable: 
      return instruction.operands[0].kind == Kind::uniform ? copy<Kind::uniform> : copy<Kind::passive>;
    case Op::negate: return each_register<elementary_step<Op::negate>>;
    case Op::abs: return each_register<abs_step>;
    case Op::sign: return each_register<sign_step>;
    case Op::floor: return each_register<floor_step>;
    case Op::mod: return each_register<mod_step>;
    case Op::erf: return each_register<error_function_step<Op::erf>>;
    case Op::erfc: return each_register<error_function_step<Op::erfc>>;
    case Op::expm1: return each_register<expm1_step>;
    case Op::log1p: return each_register<log1p_step>;
    case Op::table: return table_kernel;
    case Op::atan2: return each_register<atan2_step>;
    case Op::min: return each_register<min_step>;
    case Op::max: return each_register<max_step>;
    case Op::less: return each_register<comparison_step<Op::less>>;
    case Op::less_equal: return each_register<comparison_step<Op::less_equal>>;
    case Op::equal: return each_register<comparison_step<Op::equal>>;
    case Op::select: return each_register<select_step>;
    default: return find_elementary<Op::exp>(instruction.op);
  }
  // clang-format on
}

}  // namespace paraflux::dsl::PARAFLUX_ISA
