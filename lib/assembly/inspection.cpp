#include "lib/assembly/inspection.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "lib/support/error.h"
#include "lib/support/workers.h"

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

  void merge(const SpectrumVisitor& other) {
    const bool finite = result.finite && other.result.finite;
    const double largest = std::max(result.largest, other.result.largest);
    if (other.result.smallest < result.smallest) result = other.result;
    result.finite = finite;
    result.largest = largest;
    steepest = std::max(steepest, other.steepest);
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
  UndefinedVisitor(const StageState& state, const Model& model) : state_(state), model_(model) {}

  void visit(const BatchView& batch) override {
    if (!batch.finite && !found_value) {
      found_value = report(batch, batch.values, batch.outputs, "is not a finite number");
    }
    if (message.empty() && form->reads_solution()) {
      const int trials = static_cast<int>(form->trials().size());
      report(batch, batch.derivatives, trials * batch.outputs * (form->dimension() + 1),
             "has no finite derivative");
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
    const std::vector<double> p = gradient_at(batch, index, form->dimension());
    message = fmt::format("{} {} at x = [{:.6g}], t = {:.9g}, where {}", form->key(), fault,
                          fmt::join(form->position(batch, index, state_.stages), ", "),
                          state_.times[index % batch.width % state_.stages],
                          describe_state(batch, index));
    if (model_.scope.unknowns.empty() && form->trials()[0].reads_gradient &&
        std::all_of(p.begin(), p.end(), [](double v) { return v == 0; })) {
      message +=
          ". If it is singular at p = 0, regularise it: write sqrt(eps^2 + dot(p, p)) for norm(p)";
    }
    return true;
  }

  std::string describe_state(const BatchView& batch, int index) const {
    const bool is_system = !model_.scope.unknowns.empty();
    const int d = form->dimension();
    std::vector<std::string> facts;
    for (int k = 0; k < static_cast<int>(form->trials().size()); ++k) {
      const TrialFunction& trial = form->trials()[k];
      if (trial.is_rate) continue;
      const std::string& own = model_.unknowns[trial.unknown].name;
      const std::string name = trial.side == 0 ? own : "to(" + own + ")";
      facts.push_back(fmt::format("{} = {:.6g}", name, batch.u[k * batch.count + index]));
      if (form->is_on_nodes() || ((k > 0 || is_system) && !trial.reads_gradient)) continue;
      facts.push_back(
          fmt::format("{} = [{:.6g}]", k > 0 || is_system ? "grad(" + name + ")" : "p",
                      fmt::join(gradient_at(batch, k * d * batch.count + index, d), ", ")));
    }
    return fmt::format("{}", fmt::join(facts, " and "));
  }

  const StageState& state_;
  const Model& model_;
};

class MassVisitor final : public BatchVisitor {
 public:
  MassVisitor(const Form& form, bool may_be_negative)
      : form_(form), may_be_negative_(may_be_negative) {}

  void visit(const BatchView& batch) override {
    const std::ptrdiff_t d = form_.dimension();
    for (std::ptrdiff_t k = 0; k < static_cast<std::ptrdiff_t>(form_.trials().size()); ++k) {
      const double* values = batch.derivatives + (k * (d + 1) + d) * batch.count;
      for (int index = 0; index < batch.count; ++index) {
        if (std::isfinite(values[index]) && (values[index] >= 0 || may_be_negative_)) continue;
        refuse("{}: the capacity is {} at x = [{:.6g}], but must be finite and not negative",
               form_.key(), values[index], fmt::join(form_.position(batch, index, 1), ", "));
      }
    }
  }

 private:
  const Form& form_;
  bool may_be_negative_;
};

Spectrum spectrum_of(int unknown, WeakForm& forms, const Space& space, const StageState& state,
                     double tolerance) {
  const int d = space.mesh().dimension;
  std::vector<SpectrumVisitor> visitors(worker_count(), SpectrumVisitor(d));
  forms.for_each(forms.cheapest_flux(), [&](Form& form) {
    if (form.unknown() != unknown) return;
    for (SpectrumVisitor& visitor : visitors) visitor.form = &form;
    if (!form.is_shared()) return form.inspect(state, visitors[0]);
    const int runs = worker_count();
    on_workers([&](int worker) { form.inspect(state, visitors[worker], worker, runs); });
  });
  SpectrumVisitor& visitor = visitors[0];
  std::for_each(visitors.begin() + 1, visitors.end(),
                [&](const auto& other) { visitor.merge(other); });
  Spectrum result = visitor.result;
  result.unknown = unknown;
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

}  // namespace

Spectrum measure_spectrum(WeakForm& forms, const Space& space, double t, const double* u,
                          double tolerance) {
  std::optional<Spectrum> all;
  for (int k = 0; k < forms.context().rows.unknowns(); ++k) {
    if (!forms.context().rows.has_flux(k)) continue;
    Spectrum own = spectrum_of(k, forms, space, {1, &t, u}, tolerance);
    if (own.violated || !own.finite) return own;
    if (all) {
      own.smallest = std::min(own.smallest, all->smallest);
      own.largest = std::max(own.largest, all->largest);
      own.largest_gradient = std::max(own.largest_gradient, all->largest_gradient);
    }
    all = own;
  }
  return all.value_or(Spectrum());
}

std::string find_undefined_term(WeakForm& forms, const Space& space, const StageState& state) {
  UndefinedVisitor visitor(state, forms.context().model);
  forms.for_each(role::stated, [&](Form& form) {
    visitor.form = &form;
    if (!visitor.found_value) form.inspect(state, visitor);
  });
  return space.comm().first_message(visitor.message);
}

void require_valid_mass(WeakForm& forms, const StageState& state) {
  const RowMap& rows = forms.context().rows;
  rows.comm().agree([&] {
    forms.for_each(role::capacity, [&](Form& form) {
      MassVisitor visitor(form, rows.unknowns() > 1);
      form.inspect_data(state, visitor);
    });
  });
}

}  // namespace paraflux
