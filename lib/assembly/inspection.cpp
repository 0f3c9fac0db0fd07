#include "lib/assembly/inspection.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

extern "C" void dsyev_(const char* job, const char* triangle, const int* n, double* a,
                       const int* stride, double* eigenvalues, double* work, const int* work_size,
                       int* info, std::size_t job_length, std::size_t triangle_length);

namespace paraflux {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

std::vector<double> gradient_at(const BatchView& batch, int index, int dimension) {
  std::vector<double> p(dimension);
  for (int i = 0; i < dimension; ++i) p[i] = batch.p[i * batch.count + index];
  return p;
}

/// The symmetric part of df/dp at one point.
class Tangent {
 public:
  Tangent(const BatchView& batch, int index, int dimension) : d_(dimension) {
    const auto entry = [&](int i, int j) {
      return batch.derivatives[(i * (d_ + 1) + j) * batch.count + index];
    };
    for (int i = 0; i < d_; ++i) {
      for (int j = 0; j <= i; ++j) a_[i][j] = 0.5 * (entry(i, j) + entry(j, i));
    }
  }

  /// Whether sign * (A - bound) is positive definite. Far cheaper than the eigenvalues.
  bool lies_beyond(double bound, double sign) const {
    double b[max_dimension][max_dimension];
    for (int i = 0; i < d_; ++i) {
      for (int j = 0; j <= i; ++j) {
        b[i][j] = sign * (a_[i][j] - (i == j ? bound : 0.0));
        for (int k = 0; k < j; ++k) b[i][j] -= b[i][k] * b[j][k] / b[k][k];
      }
      if (!(b[i][i] > 0)) return false;
    }
    return true;
  }

  /// The smallest and the largest. This spends the matrix.
  std::pair<double, double> extreme_eigenvalues() {
    constexpr int stride = max_dimension, work_size = 3 * max_dimension;
    std::array<double, max_dimension> values{};
    std::array<double, work_size> work{};
    int info = 0;
    dsyev_("N", "U", &d_, &a_[0][0], &stride, values.data(), work.data(), &work_size, &info, 1, 1);
    return {values[0], values[d_ - 1]};
  }

 private:
  int d_;
  double a_[max_dimension][max_dimension];  // the lower triangle
};

class SpectrumVisitor final : public BatchVisitor {
 public:
  explicit SpectrumVisitor(int dimension) : d_(dimension) {
    result.smallest = infinity;
    result.largest = -infinity;
  }

  void visit(const BatchView& batch) override {
    result.finite = result.finite && batch.finite;
    steepest = std::max(steepest, batch.steepest);
    if (batch.lowest >= result.smallest && batch.highest <= result.largest) return;
    lowest_index_ = -1;
    for (int index = 0; index < batch.count; ++index) {
      if (batch.lower[index] < result.smallest || batch.upper[index] > result.largest) {
        examine(batch, index);
      }
    }
    if (!(lowest_index_ >= 0 && result.smallest < 0)) return;
    result.x = form->position(batch, lowest_index_, 1);
    result.p = gradient_at(batch, lowest_index_, d_);
    result.u = batch.u[lowest_index_];
  }

  const Form* form = nullptr;
  Spectrum result;
  double steepest = 0;

 private:
  void examine(const BatchView& batch, int index) {
    std::pair range(batch.lower[index], batch.upper[index]);
    const double slack = 1e-9 * (std::abs(range.first) + std::abs(range.second));
    if (d_ > 2 && range.second - range.first > slack) {
      Tangent tangent(batch, index, d_);
      if (tangent.lies_beyond(result.smallest - slack, 1) &&
          tangent.lies_beyond(result.largest + slack, -1)) {
        return;
      }
      range = tangent.extreme_eigenvalues();
    }
    if (range.first < result.smallest) {
      result.smallest = range.first;
      lowest_index_ = index;
    }
    result.largest = std::max(result.largest, range.second);
  }

  int d_;
  int lowest_index_ = -1;
};

class UndefinedVisitor final : public BatchVisitor {
 public:
  UndefinedVisitor(const StageState& state, int dimension) : state_(state), d_(dimension) {}

  void visit(const BatchView& batch) override {
    if (!batch.finite && !found_value) {
      found_value = report(batch, batch.values, batch.outputs, "is not a finite number");
    }
    if (message.empty() && form->reads_solution()) {
      report(batch, batch.derivatives, batch.outputs * (d_ + 1), "has no finite derivative");
    }
  }

  const Form* form = nullptr;
  std::string message;
  bool found_value = false;

 private:
  bool report(const BatchView& batch, const double* rows, int count, const char* fault) {
    const double* end = rows + count * batch.count;
    const double* bad = std::find_if(rows, end, [](double value) { return !std::isfinite(value); });
    if (bad == end) return false;
    const int index = static_cast<int>(bad - rows) % batch.count;
    const std::vector<double> p = gradient_at(batch, index, d_);
    message = fmt::format(
        "{} {} at x = [{:.6g}], t = {:.9g}, where u = {:.6g} and p = [{:.6g}]", form->key(), fault,
        fmt::join(form->position(batch, index, state_.stages), ", "),
        state_.times[index % batch.width % state_.stages], batch.u[index], fmt::join(p, ", "));
    if (form->reads_gradient() &&
        std::all_of(p.begin(), p.end(), [](double v) { return v == 0; })) {
      message +=
          ". If it is singular at p = 0, regularise it: write sqrt(eps^2 + dot(p, p)) for norm(p)";
    }
    return true;
  }

  const StageState& state_;
  int d_;
};

}  // namespace

Spectrum measure_spectrum(WeakForm& forms, const Space& space, double t, const double* u,
                          double tolerance) {
  const int d = space.mesh().dimension;
  SpectrumVisitor visitor(d);
  for (const auto& form : forms.rough_flux()) {
    visitor.form = form.get();
    form->inspect({1, &t, u}, visitor);
  }
  Spectrum result = visitor.result;
  std::array<double, 4> extremes = {-result.smallest, result.largest, visitor.steepest,
                                    result.finite ? 0.0 : 1.0};
  space.comm().max(extremes.data(), extremes.size());
  const bool holds_smallest = result.smallest == -extremes[0];
  result.smallest = -extremes[0];
  result.largest = extremes[1];
  result.largest_gradient = std::sqrt(extremes[2]);
  result.finite = extremes[3] == 0;
  result.violated = result.smallest < -tolerance * std::max(result.largest, 0.0);
  if (!result.violated) return result;

  std::vector<double> place;
  if (holds_smallest) {
    place = result.x;
    place.insert(place.end(), result.p.begin(), result.p.end());
    place.push_back(result.u);
  }
  place = space.comm().all_gather(place);
  result.x.assign(place.begin(), place.begin() + d);
  result.p.assign(place.begin() + d, place.begin() + 2 * d);
  result.u = place[2 * d];
  return result;
}

std::string find_undefined_term(WeakForm& forms, const Space& space, const StageState& state) {
  UndefinedVisitor visitor(state, space.mesh().dimension);
  forms.for_each([&](Form& form) {
    visitor.form = &form;
    if (!visitor.found_value) form.inspect(state, visitor);
  });
  return space.comm().first_message(visitor.message);
}

}  // namespace paraflux
