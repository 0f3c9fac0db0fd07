// A stage vector as NOX sees it.
#pragma once

#include <NOX_Abstract_Vector.H>

#include <Teuchos_RCP.hpp>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "lib/parallel/comm.h"
#include "lib/support/array.h"
#include "lib/support/workers.h"

namespace paraflux {

/// A copy shares its values until one of the two is written, which makes NOX's copies free.
/// Arithmetic covers the ghosts, so they stay current. Norms and products count the first
/// `Layout::owned` entries of each rank.
class NoxVector final : public NOX::Abstract::Vector {
 public:
  using Base = NOX::Abstract::Vector;
  struct Layout {
    std::size_t size = 0, owned = 0;
    Comm comm;
    Pool<double> pool;
  };

  explicit NoxVector(Layout& layout) : layout_(layout), values_(layout.pool.take(layout.size)) {}
  NoxVector(const NoxVector& other) : Base(), layout_(other.layout_), values_(other.values_) {}

  static const NoxVector& of(const Base& base) { return static_cast<const NoxVector&>(base); }

  const double* read() const { return values_->data(); }
  /// The old values stay where they are, for whoever is reading them, until the next overwrite().
  Array<double>& overwrite() {
    values_ = layout_.pool.take(layout_.size);
    return *values_;
  }
  /// Trades values with an array. Copies of this vector become meaningless.
  void swap(Array<double>& array) { values_->swap(array); }

  Base& operator=(const Base& other) override {
    values_ = of(other).values_;
    return *this;
  }
  NoxVector& operator=(const NoxVector& other) {
    if (this != &other) values_ = other.values_;
    return *this;
  }
  Teuchos::RCP<Base> clone(NOX::CopyType /*type*/) const override {
    return Teuchos::rcp(new NoxVector(*this));
  }

  Base& init(double value) override {
    return assign([=](std::size_t) { return value; });
  }
  Base& random(bool /*use_seed*/, int seed) override {
    std::minstd_rand engine(seed);
    std::uniform_real_distribution<double> uniform(-1, 1);
    std::generate_n(overwrite().begin(), layout_.size, [&] { return uniform(engine); });
    return *this;
  }
  Base& abs(const Base& y) override {
    return assign([y = of(y).read()](std::size_t i) { return std::abs(y[i]); });
  }
  Base& reciprocal(const Base& y) override {
    return assign([y = of(y).read()](std::size_t i) { return 1 / y[i]; });
  }
  Base& scale(double gamma) override { return update(gamma, *this, 0); }
  Base& scale(const Base& a) override {
    return assign([x = read(), a = of(a).read()](std::size_t i) { return x[i] * a[i]; });
  }
  Base& update(double alpha, const Base& a, double gamma) override {
    return update(alpha, a, gamma, gamma != 0 ? *this : a, 0);
  }
  Base& update(double alpha, const Base& a, double beta, const Base& b, double gamma) override {
    const double *x = of(a).read(), *y = of(b).read(), *z = gamma != 0 ? read() : x;
    return assign([=](std::size_t i) { return alpha * x[i] + beta * y[i] + gamma * z[i]; });
  }

  double norm(NormType type) const override {
    if (type == TwoNorm) return std::sqrt(innerProduct(*this));
    double result = 0;
    for (std::size_t i = 0; i < layout_.owned; ++i) {
      result =
          type == OneNorm ? result + std::abs(read()[i]) : std::max(result, std::abs(read()[i]));
    }
    return type == OneNorm ? layout_.comm.sum(result) : layout_.comm.max(result);
  }
  double norm(const Base& weights) const override {
    return std::sqrt(NoxVector(*this).scale(weights).innerProduct(*this));
  }
  double innerProduct(const Base& y) const override {
    return layout_.comm.sum(std::inner_product(read(), read() + layout_.owned, of(y).read(), 0.0));
  }
  NOX::size_type length() const override {
    return layout_.comm.sum(static_cast<std::int64_t>(layout_.owned));
  }

 private:
  template <typename Function>
  Base& assign(const Function& value) {
    double* out = overwrite().data();
    in_ranges(layout_.size, least_shared_values, [&](int, std::size_t begin, std::size_t end) {
      const Function own = value;
#pragma omp simd
      for (std::size_t i = begin; i < end; ++i) out[i] = own(i);
    });
    return *this;
  }

  Layout& layout_;
  Pool<double>::Handle values_;
};

}  // namespace paraflux
