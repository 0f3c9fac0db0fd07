// Compiles nodes of a graph to a tape, and evaluates it in SIMD batches with Sacado's derivatives.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "dsl/graph.h"
#include "dsl/isa.h"

namespace paraflux::dsl {

/// Every array of points is read and written up to the next multiple of this, at any alignment.
constexpr int point_padding = 8;

/// One array for each input, with a value for each point. What the tape does not read may be null.
struct Points {
  const double* u = nullptr;
  std::array<const double*, max_dimension> p{};
  const double* rate = nullptr;
  const double* t = nullptr;
  std::array<const double*, max_dimension> x{};
  std::array<const double*, max_dimension> normal{};
  const double* const* fields = nullptr;  // by the field's index
};

/// Owns its registers, so evaluation allocates nothing, and one tape serves one thread. It keeps
/// no reference to the graph. A value outside a function's domain gives NaN or infinity.
class Tape {
 public:
  Tape(const Graph& graph, const std::vector<Node>& outputs, int dimension,
       Isa isa = default_isa());

  /// Evaluates what depends on the parameters alone. Call it before the first evaluation.
  void set_parameters(const std::vector<double>& parameters);

  InputMask inputs() const;

  /// Fills values[output][point].
  void evaluate(int count, const Points& points, double* const* values);

  /// Also fills derivatives[output * (dimension + 1) + j][point], by p[j] for j < dimension and by
  /// u for j = dimension. A null array, in either list, is skipped. No two arrays may overlap.
  void differentiate(int count, const Points& points, double* const* values,
                     double* const* derivatives);

  /// The passes over the points that evaluate() makes: a measure of its cost.
  int instruction_count() const;

  Tape(const Tape& other);
  Tape(Tape&& other) noexcept;
  Tape& operator=(const Tape& other);
  Tape& operator=(Tape&& other) noexcept;
  ~Tape();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace paraflux::dsl
