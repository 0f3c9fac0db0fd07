// Compiles nodes of a graph to a tape, and evaluates it in SIMD batches with Sacado's derivatives.
#pragma once

#include <array>
#include <memory>
#include <type_traits>
#include <vector>

#include "dsl/graph.h"
#include "dsl/isa.h"

namespace paraflux::dsl {

/// Every array of points is read and written up to the next multiple of this, at any alignment.
constexpr int point_padding = 8;

/// One array for each input, with a value for each point. What the tape does not read may be null.
struct Points {
  const double* u = nullptr;                     // slot 0, while `values` is null
  std::array<const double*, max_dimension> p{};  // slot 0, while `gradients` is null
  const double* rate = nullptr;
  const double* t = nullptr;
  std::array<const double*, max_dimension> x{};
  std::array<const double*, max_dimension> normal{};
  const double* const* fields = nullptr;     // [the field's index]
  const double* const* values = nullptr;     // [slot]
  const double* const* gradients = nullptr;  // [gradient_index(slot, axis)]
};

/// Copies share the compiled program, and each has its own parameter values. Scratch memory belongs
/// to the calling thread, so several threads may evaluate one tape at once. It keeps no reference
/// to the graph. A value outside a function's domain gives NaN or infinity.
class Tape {
 public:
  /// `by` are the variables of differentiate(): any inputs, parameters included.
  Tape(const Graph& graph, const std::vector<Node>& outputs, std::vector<Variable> by,
       Isa isa = default_isa());

  /// By the components of p, and then by u. It is a template so that `{}` is an empty `by`.
  template <typename Int, typename = std::enable_if_t<std::is_integral_v<Int>>>
  Tape(const Graph& graph, const std::vector<Node>& outputs, Int dimension, Isa isa = default_isa())
      : Tape(graph, outputs, gradient_and_value(dimension), isa) {}

  /// Evaluates what depends on the parameters alone, if one that the tape reads has changed. Call
  /// it before the first evaluation.
  void set_parameters(const std::vector<double>& parameters);

  InputMask inputs() const;

  /// Fills values[output][point].
  void evaluate(int count, const Points& points, double* const* values) const;

  /// Also fills derivatives[output * by.size() + j][point]. A null array, in either list, is
  /// skipped. No two arrays may overlap.
  void differentiate(int count, const Points& points, double* const* values,
                     double* const* derivatives) const;

  /// Whether the derivative of the output by by[j] is zero by its form. It costs nothing if its
  /// array is null.
  bool vanishes(int output, int j) const;

  /// The passes over the points that evaluate() makes: a measure of its cost.
  int instruction_count() const;

 private:
  struct Compiled;
  static std::vector<Variable> gradient_and_value(int dimension);
  void update(const std::vector<double>& parameters);

  std::shared_ptr<const Compiled> compiled_;
  std::vector<double> uniforms_;  // the values of the nodes that read parameters alone
  std::vector<std::shared_ptr<const Function>> functions_;  // of the calls, with their settings
};

}  // namespace paraflux::dsl
