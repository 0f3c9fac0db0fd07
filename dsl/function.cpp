#include "dsl/function.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "dsl/error.h"

namespace paraflux::dsl {
namespace {

/// The cube root of the rounding unit, which balances the two errors of a central difference.
constexpr double difference_step = 6e-6;

/// The derivative of a function by one of its `total` arguments and settings.
class Partial final : public Function {
 public:
  Partial(std::shared_ptr<const Function> base, int total, int by)
      : Function(base->arity()), base_(std::move(base)), total_(total), by_(by) {}

  std::shared_ptr<const Function> bind(const std::vector<double>& settings) const override {
    return std::make_shared<Partial>(base_->bind(settings), total_, by_);
  }

  void evaluate(int count, const double* const* arguments, double* values,
                double* const* slopes) const override {
    base_slope(count, arguments, values);
    for (int k = 0; slopes != nullptr && k < total_; ++k) {
      if (slopes[k] == nullptr) continue;
      if (k >= arity()) throw Error("an integral has no second derivative by parameters");
      difference(count, arguments, k, slopes[k]);
    }
  }

 private:
  void base_slope(int count, const double* const* arguments, double* result) const {
    std::vector<double> values(count);
    std::vector<double*> slopes(total_, nullptr);
    slopes[by_] = result;
    base_->evaluate(count, arguments, values.data(), slopes.data());
  }

  void difference(int count, const double* const* arguments, int k, double* result) const {
    const auto step = [](double x) { return difference_step * (x == 0 ? 1 : std::abs(x)); };
    const double* const x = arguments[k];
    std::vector<double> moved(count);
    std::vector<double> below(count);
    std::vector<const double*> shifted(arguments, arguments + arity());
    shifted[k] = moved.data();
    for (int i = 0; i < count; ++i) moved[i] = x[i] - step(x[i]);
    base_slope(count, shifted.data(), below.data());
    for (int i = 0; i < count; ++i) moved[i] = x[i] + step(x[i]);
    base_slope(count, shifted.data(), result);
    for (int i = 0; i < count; ++i) result[i] = (result[i] - below[i]) / (2 * step(x[i]));
  }

  std::shared_ptr<const Function> base_;
  int total_, by_;
};

class Law final : public Function {
 public:
  Law(int arguments, LawCallback callback) : Function(arguments), callback_(std::move(callback)) {}

  void evaluate(int count, const double* const* arguments, double* values,
                double* const* slopes) const override {
    const int most = packed_doubles / arity();
    for (int first = 0; first < count; first += most) {
      const int length = std::min(most, count - first);
      std::array<double, packed_doubles> packed;
      std::array<double, packed_doubles> packed_slopes;
      for (int k = 0; k < arity(); ++k) {
        std::copy_n(arguments[k] + first, length, &packed[k * length]);
      }
      // What the host leaves unwritten is then noticed.
      std::fill_n(values + first, length, NAN);
      if (slopes != nullptr) std::fill_n(packed_slopes.data(), arity() * length, NAN);
      callback_(length, packed.data(), values + first,
                slopes == nullptr ? nullptr : packed_slopes.data());
      for (int k = 0; slopes != nullptr && k < arity(); ++k) {
        if (slopes[k] != nullptr)
          std::copy_n(&packed_slopes[k * length], length, slopes[k] + first);
      }
    }
  }

 private:
  static constexpr int packed_doubles = 1024;  // on the stack

  LawCallback callback_;
};

}  // namespace

std::shared_ptr<const Function> Function::bind(const std::vector<double>& /*settings*/) const {
  return shared_from_this();
}

Node Function::slope(Graph& graph, const std::vector<Node>& arguments, int k) const {
  const int total = static_cast<int>(arguments.size());
  return graph.call(std::make_shared<Partial>(shared_from_this(), total, k), arguments);
}

double Function::at(const std::vector<double>& arguments) const {
  std::vector<const double*> columns(arity_);
  for (int k = 0; k < arity_; ++k) columns[k] = &arguments[k];
  double value = 0;
  bind({arguments.begin() + arity_, arguments.end()})->evaluate(1, columns.data(), &value, nullptr);
  return value;
}

std::shared_ptr<const Function> make_law(int arguments, LawCallback callback) {
  if (arguments < 1 || arguments > max_law_arguments) {
    throw Error(fmt::format("a law takes 1 to {} arguments, not {}", max_law_arguments, arguments));
  }
  return std::make_shared<Law>(arguments, std::move(callback));
}

}  // namespace paraflux::dsl
