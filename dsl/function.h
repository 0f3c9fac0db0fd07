// Functions that a graph calls without seeing their formula: a host's laws, and tabulated
// integrals.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "dsl/graph.h"

namespace paraflux::dsl {

constexpr int max_law_arguments = 16;

/// Its arguments are `arity` that vary from point to point, and then any number of settings, which
/// read parameters alone. Several threads may use one function at once.
class Function : public std::enable_shared_from_this<Function> {
 public:
  explicit Function(int arity) : arity_(arity) {}
  virtual ~Function() = default;
  Function(const Function&) = delete;
  Function& operator=(const Function&) = delete;

  int arity() const { return arity_; }

  /// The function to evaluate while the settings have these values.
  virtual std::shared_ptr<const Function> bind(const std::vector<double>& settings) const;

  /// Reads arguments[k][point]. Fills values[point] and, unless the list or its entry is null,
  /// slopes[k][point], where k also runs over the settings.
  virtual void evaluate(int count, const double* const* arguments, double* values,
                        double* const* slopes) const = 0;

  /// The derivative by argument k. By default it is a call for the slope that evaluate() gives,
  /// and its own derivatives are central differences.
  virtual Node slope(Graph& graph, const std::vector<Node>& arguments, int k) const;

  /// The value at one point. The arguments include the settings.
  double at(const std::vector<double>& arguments) const;

 private:
  int arity_;
};

/// Reads arguments[k * count + point]. Fills values[point] and, unless it is null,
/// slopes[k * count + point]. What it throws passes through the tape to its caller.
using LawCallback =
    std::function<void(int count, const double* arguments, double* values, double* slopes)>;

/// The results must depend on the arguments alone.
std::shared_ptr<const Function> make_law(int arguments, LawCallback callback);

}  // namespace paraflux::dsl
