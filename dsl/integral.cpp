// The table grows outwards from the lower limit, by shells whose ends are fixed in advance. So a
// value does not depend on what was asked for before, nor on the thread or the rank that asks.
#include "dsl/integral.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <mutex>
#include <stdexcept>

#include "dsl/piece.h"

namespace paraflux::dsl {
namespace {

constexpr double shell_growth = 4;
constexpr double farthest = 1e100;  // beyond, the integral is NaN

// A piece is at a pole if it is nearly too narrow to halve, and yet holds a part of its shell.
constexpr double pole_width = 1000;
constexpr double pole_share = 1e-3;

constexpr int no_parameter = -1;

/// What all tables of one integral share.
struct Integrand {
  Integrand(Curve from, double limit) : curve(std::move(from)), lower_limit(limit) {}

  /// The curve, or its derivative by a parameter.
  Tape tape(int parameter, const std::vector<double>& parameters) const {
    Graph graph = curve.graph;
    const Node root = parameter == no_parameter
                          ? curve.root
                          : graph.derivative(curve.root, {Input::parameter, parameter});
    Tape result(graph, {root}, {});
    result.set_parameters(parameters);
    return result;
  }

  Curve curve;
  double lower_limit;
};

/// The pieces on one side of the lower limit, from there outwards.
struct Side {
  double direction;
  std::vector<double> ends;  // [piece]: the outer one
  std::vector<Piece> pieces;
  double reach;      // the end of the last shell
  double value = 0;  // there
  bool closed = false;

  bool lacks(double x) const { return !closed && (direction > 0 ? x >= reach : x < reach); }

  void append(const Piece& piece, double end, bool continuous) {
    const bool same_line = continuous && !pieces.empty() && piece.degree == 0 &&
                           pieces.back().degree == 0 && piece.q[0] == pieces.back().q[0];
    if (same_line) {
      ends.back() = end;
    } else {
      pieces.push_back(piece);
      ends.push_back(end);
    }
  }
};

/// Adds shells to a side.
class Builder {
 public:
  Builder(const Integrand& integrand, int parameter, const std::vector<double>& parameters)
      : limit_(integrand.lower_limit),
        parameter_(parameter),
        survey_(integrand.curve, parameters),
        tape_(integrand.tape(parameter, parameters)),
        curve_(parameter == no_parameter ? tape_ : integrand.tape(no_parameter, parameters)) {}

  void add_shell(Side& side) {
    const double first = std::max(1.0, std::abs(limit_) / shell_growth);
    const double distance = std::max(first, shell_growth * std::abs(side.reach - limit_));
    const double end = limit_ + side.direction * distance;
    const bool rising = side.direction > 0;
    std::vector<Fit> fits =
        fit_pieces(tape_, survey_.divide(std::min(side.reach, end), std::max(side.reach, end)),
                   rising ? Origin::lower : Origin::upper, survey_.max_spans());
    side.closed = fits.empty() || distance > farthest;
    if (side.closed) return;
    if (!rising) std::reverse(fits.begin(), fits.end());
    accumulate(fits, side);
    side.reach = end;
  }

 private:
  static double area(const Fit& fit, double direction) {
    const double result = fit.piece.value(direction > 0 ? upper_end(fit.span) : fit.span.lower);
    return std::isfinite(result) ? result : 0;
  }

  static double upper_end(const Span& span) { return span.end ? span.end->after : span.upper; }

  /// A jump that moves with the parameter adds a step to the integral's derivative.
  double step_after(const Span& span) const {
    if (parameter_ == no_parameter || !span.end || !span.end->jump) return 0;
    const double jump = sample(curve_, span.end->after) - sample(curve_, span.end->before);
    const double step = -jump * survey_.schedule().switch_slopes(*span.end)[parameter_];
    return std::isfinite(step) ? step : 0;
  }

  /// The place after the last pole, or 0 if there is none.
  static std::size_t past_poles(const std::vector<Fit>& fits, const std::vector<double>& areas) {
    double total = 0;
    for (const double part : areas) total += std::abs(part);
    for (std::size_t i = fits.size(); i > 0; --i) {
      const Span& span = fits[i - 1].span;
      const bool narrow = span.upper - span.lower < pole_width * span.least_width();
      if (narrow && std::abs(areas[i - 1]) > pole_share * total) return i;
    }
    return 0;
  }

  void accumulate(std::vector<Fit>& fits, Side& side) const {
    const bool rising = side.direction > 0;
    std::vector<double> areas(fits.size());
    for (std::size_t i = 0; i < fits.size(); ++i) areas[i] = area(fits[i], side.direction);
    // Past a pole, the area so far would swamp all else. So those pieces are summed from outside.
    const std::size_t restart = past_poles(fits, areas);
    const std::size_t outward = restart > 0 ? restart : fits.size();
    for (std::size_t i = 0; i < outward; ++i) {
      const double step = step_after(fits[i].span);
      fits[i].piece.start = side.value - (rising ? 0 : step);
      side.value += areas[i] + side.direction * step;
    }
    if (restart > 0) side.value = 0;
    double value = 0;
    for (std::size_t i = fits.size(); i-- > outward;) {
      const double step = step_after(fits[i].span);
      value -= areas[i] + side.direction * step;
      fits[i].piece.start = value - (rising ? 0 : step);
    }
    for (const Fit& fit : fits) {
      side.append(fit.piece, rising ? upper_end(fit.span) : fit.span.lower,
                  parameter_ == no_parameter && restart == 0);
    }
  }

  double limit_;
  int parameter_;
  Survey survey_;
  Tape tape_, curve_;
};

/// Both sides in rising order. Piece i holds from knots[i] up to knots[i + 1].
struct Cover {
  Cover(const Side& below, const Side& above, double limit)
      : knots(below.ends.rbegin(), below.ends.rend()),
        pieces(below.pieces.rbegin(), below.pieces.rend()) {
    knots.push_back(limit);
    knots.insert(knots.end(), above.ends.begin(), above.ends.end());
    pieces.insert(pieces.end(), above.pieces.begin(), above.pieces.end());
  }

  /// Returns whether all points were covered. The others get NaN.
  bool evaluate(int count, const double* x, double* values, double* slopes) const {
    bool complete = true;
    double lower = 0;
    double upper = 0;
    const Piece* piece = nullptr;
    for (int i = 0; i < count; ++i) {
      // Neighbouring points mostly lie in the same piece.
      if (!(x[i] >= lower && x[i] < upper)) {
        const auto next = std::upper_bound(knots.begin(), knots.end(), x[i]);
        const bool covered = next != knots.begin() && next != knots.end();
        complete = complete && covered;
        lower = covered ? next[-1] : 0;
        upper = covered ? next[0] : 0;
        piece = covered ? &pieces[next - knots.begin() - 1] : nullptr;
      }
      values[i] = piece != nullptr ? piece->value(x[i]) : NAN;
      if (slopes != nullptr) slopes[i] = piece != nullptr ? piece->slope(x[i]) : NAN;
    }
    return complete;
  }

  std::vector<double> knots;
  std::vector<Piece> pieces;
};

/// The integral, or its derivative by one parameter.
class GrowingTable {
 public:
  GrowingTable(const Integrand& integrand, int parameter, const std::vector<double>& parameters)
      : integrand_(integrand),
        parameter_(parameter),
        parameters_(parameters),
        sides_{Side{-1, {}, {}, integrand.lower_limit}, Side{1, {}, {}, integrand.lower_limit}} {}

  void evaluate(int count, const double* x, double* values, double* slopes) const {
    const std::shared_ptr<const Cover> known = cover(0, nullptr);
    if (known && known->evaluate(count, x, values, slopes)) return;
    cover(count, x)->evaluate(count, x, values, slopes);
  }

 private:
  /// One that reaches the points, if it can.
  std::shared_ptr<const Cover> cover(int count, const double* x) const {
    const std::lock_guard lock(mutex_);
    std::optional<Builder> builder;
    for (int i = 0; i < count; ++i) {
      for (Side& side : sides_) {
        while (std::abs(x[i]) < farthest && side.lacks(x[i])) {
          if (!builder) builder.emplace(integrand_, parameter_, parameters_);
          cover_.reset();
          builder->add_shell(side);
        }
      }
    }
    if (!cover_ && x != nullptr) {
      cover_ = std::make_shared<Cover>(sides_[0], sides_[1], integrand_.lower_limit);
    }
    return cover_;
  }

  const Integrand& integrand_;
  int parameter_;
  const std::vector<double>& parameters_;
  mutable std::mutex mutex_;
  mutable std::array<Side, 2> sides_;
  mutable std::shared_ptr<const Cover> cover_;
};

/// The integral for fixed values of the parameters.
class BoundIntegral final : public Function {
 public:
  BoundIntegral(std::shared_ptr<const Integrand> integrand, std::vector<double> parameters)
      : Function(1), integrand_(std::move(integrand)), parameters_(std::move(parameters)) {
    for (int k = no_parameter; k < static_cast<int>(parameters_.size()); ++k) {
      tables_.emplace_back(*integrand_, k, parameters_);
    }
  }

  bool has(const std::vector<double>& parameters) const { return parameters == parameters_; }

  void evaluate(int count, const double* const* arguments, double* values,
                double* const* slopes) const override {
    const auto is_nan = [](double value) { return std::isnan(value); };
    const bool unset = std::any_of(parameters_.begin(), parameters_.end(), is_nan);
    for (std::size_t k = 0; k < tables_.size(); ++k) {
      double* const slope = slopes == nullptr ? nullptr : slopes[k];
      if (unset) {
        std::fill_n(values, count, NAN);
        if (slope != nullptr) std::fill_n(slope, count, NAN);
      } else if (k == 0) {
        tables_[k].evaluate(count, arguments[0], values, slope);
      } else if (slope != nullptr) {
        tables_[k].evaluate(count, arguments[0], slope, nullptr);
      }
    }
  }

 private:
  std::shared_ptr<const Integrand> integrand_;
  std::vector<double> parameters_;
  std::deque<GrowingTable> tables_;  // the integral, and then by each parameter
};

class Integral final : public Function {
 public:
  Integral(Curve curve, double lower_limit)
      : Function(1), integrand_(std::make_shared<Integrand>(std::move(curve), lower_limit)) {}

  /// Tapes with the same parameters share their tables.
  std::shared_ptr<const Function> bind(const std::vector<double>& settings) const override {
    const std::lock_guard lock(mutex_);
    for (const auto& entry : recent_) {
      if (auto bound = entry.lock(); bound && bound->has(settings)) return bound;
    }
    auto bound = std::make_shared<const BoundIntegral>(integrand_, settings);
    recent_[next_++ % recent_.size()] = bound;
    return bound;
  }

  void evaluate(int /*count*/, const double* const* /*arguments*/, double* /*values*/,
                double* const* /*slopes*/) const override {
    throw std::logic_error("an integral was evaluated before its parameters were bound");
  }

  Node slope(Graph& graph, const std::vector<Node>& arguments, int k) const override {
    return k == 0 ? integrand_->curve.apply(graph, arguments)
                  : Function::slope(graph, arguments, k);
  }

 private:
  std::shared_ptr<const Integrand> integrand_;
  mutable std::mutex mutex_;
  mutable std::array<std::weak_ptr<const BoundIntegral>, 16> recent_;
  mutable std::size_t next_ = 0;
};

}  // namespace

std::shared_ptr<const Function> make_integral(Curve curve, double lower_limit) {
  return std::make_shared<Integral>(std::move(curve), lower_limit);
}

}  // namespace paraflux::dsl
