// Runs the tapes of a column's terms, and sums their results at the nodes. Only for *.isa.cpp
// files.
#pragma once

#include "lib/columns/lanes.h"

namespace paraflux::columns::PARAFLUX_ISA {

/// A term with its arrays, which hold its points of one stage after another, with no gaps.
template <typename T>
class BoundTerm {
 public:
  static long scratch_size(const LineTerm& term, int stages) {
    const int arrays = 2 + term.input_count + 3 * term.output_count + 2;
    return arrays * Arena::room_for(stages * term.count * width<T>) +
           Arena::room_for(term.input_count);
  }

  /// `attempts` has one for each lane.
  void bind(const LineTerm& term, int stages, const Attempt* const* attempts, Arena& arena) {
    term_ = &term;
    span_ = term.count * width<T>;
    time_ = nullptr;
    const auto take = [&] { return arena.take(stages * span_); };
    for (double*& slot : slots_) slot = take();
    for (int k = 0; k < term.output_count + (term.is_flux ? 2 : 0); ++k) {
      const bool is_summed = k < term.output_count;
      values_[k] = take();
      for (int slot = 0; slot < term.slots; ++slot) {
        slopes_[k * term.slots + slot] =
            is_summed && term.outputs[k].reads[slot] ? take() : nullptr;
      }
    }
    fields_ = arena.take<const double*>(term.input_count);
    for (int k = 0; k < term.input_count; ++k) {
      const TermInput& input = term.inputs[k];
      fields_[k] = input.kind == TermInput::Kind::mesh ? data_for<T>(input.mesh)
                                                       : filled(take(), input, stages, attempts);
    }
  }

  const LineTerm& term() const { return *term_; }

  void set_times(const T* times, int stages) {
    for (int i = 0; time_ != nullptr && i < stages; ++i) {
      fill(time_ + i * span_, span_, [&](long) { return times[i]; });
    }
  }

  enum class Wanted { values, slopes };
  void evaluate(Rows u, int stages, Wanted wanted) {
    for (int slot = 0; slot < term_->slots; ++slot) {
      for (int i = 0; i < stages; ++i) {
        const double* from = u[i] + (term_->first + slot) * width<T>;
        fill(slots_[slot] + i * span_, span_, [from](long k) { return Real::load(from + k); });
      }
    }
    dsl::Points points;
    points.values = slots_;
    points.fields = fields_;
    const int count = static_cast<int>(stages * span_);
    if (wanted == Wanted::values) return term_->tape->evaluate(count, points, values_);
    term_->tape->differentiate(count, points, values_, slopes_);
  }

  void add_values(int stage, double* sum) const {
    each_share([&](int k, int /*side*/, long place, double factor) {
      add_scaled(sum + place, values_[k] + stage * span_, span_, factor);
    });
  }

  void add_slopes(int stage, const Assembled& sum) const {
    each_share([&](int k, int side, long place, double factor) {
      for (int slot = 0; slot < term_->slots; ++slot) {
        const double* slopes = slopes_[k * term_->slots + slot];
        const Rows& band = slot == side ? sum.diagonal : slot > side ? sum.upper : sum.lower;
        if (slopes != nullptr)
          add_scaled(band[stage] + place, slopes + stage * span_, span_, factor);
      }
    });
  }

  /// Its sum over the nodes, after they have moved by `change` since the evaluation.
  T sum_after(int stage, const double* change, double* work) const {
    T sum = 0.0;
    for (int k = 0; k < term_->output_count; ++k) {
      fill(work, span_, [&](long i) {
        Real value = Real::load(values_[k] + stage * span_ + i);
        for (int slot = 0; slot < term_->slots; ++slot) {
          const double* slopes = slopes_[k * term_->slots + slot];
          if (slopes == nullptr) continue;
          value = fused(Real::load(slopes + stage * span_ + i),
                        Real::load(change + (term_->first + slot) * width<T> + i), value);
        }
        return value;
      });
      const double* factors = term_->outputs[k].factors;
      sum = sum + total<T>(work, term_->count) * (factors[0] + factors[1]);
    }
    return sum;
  }

  /// [point]
  const double* output(int k, int stage) const { return values_[k] + stage * span_; }

 private:
  template <typename Add>
  [[gnu::always_inline]] void each_share(const Add& add) const {
    for (int k = 0; k < term_->output_count; ++k) {
      for (int side = 0; side < term_->slots; ++side) {
        const double factor = term_->outputs[k].factors[side];
        if (factor != 0) add(k, side, (term_->first + side) * width<T>, factor);
      }
    }
  }

  double* filled(double* array, const TermInput& input, int stages,
                 const Attempt* const* attempts) {
    if (input.kind == TermInput::Kind::time) return time_ = array;
    if (input.kind == TermInput::Kind::uniform) {
      const T value = from_lanes<T>([&](int k) { return attempts[k]->uniforms[input.index]; });
      fill(array, stages * span_, [value](long) { return value; });
      return array;
    }
    for (long point = 0; point < term_->count; ++point) {
      const T value =
          from_lanes<T>([&](int k) { return attempts[k]->fields[input.index + point]; });
      for (int i = 0; i < stages; ++i) store(array + i * span_ + point * width<T>, value);
    }
    Real(array[0]).store(array + stages * span_);
    return array;
  }

  const LineTerm* term_;
  long span_;  // of one stage
  double *slots_[2], *values_[3], *slopes_[6], *time_;
  const double** fields_;
};

template <typename T>
class LineAssembly {
 public:
  using Target = LineTerm::Target;
  using Wanted = typename BoundTerm<T>::Wanted;

  static long scratch_size(const Plan& plan) {
    long size = Arena::room_for(plan.term_count * (sizeof(BoundTerm<T>) / sizeof(double) + 1)) +
                8 * plan.method.stages * Arena::room_for(plan.nodes * width<T>);
    for (int k = 0; k < plan.term_count; ++k) {
      size += BoundTerm<T>::scratch_size(plan.terms[k], plan.method.stages);
    }
    return size;
  }

  LineAssembly(const Plan& plan, const Attempt* const* attempts, Arena& arena)
      : plan_(plan),
        length_(plan.nodes * width<T>),
        attempts_(attempts),
        arena_(arena),
        terms_(arena.take<BoundTerm<T>>(plan.term_count)) {
    const long stride = Arena::room_for(length_);
    const auto take = [&] {
      return Rows{arena.take(plan.method.stages * stride - dsl::point_padding), stride};
    };
    space_ = {take(), take(), take(), take()};
    storage_ = {take(), take(), take(), take()};
    take_terms(LineTerm::Holds::always);
  }

  /// Those that always hold are there from the start.
  void take_terms(LineTerm::Holds holds) {
    for (int k = 0; k < plan_.term_count; ++k) {
      if (plan_.terms[k].holds != holds) continue;
      terms_[count_++].bind(plan_.terms[k], plan_.method.stages, attempts_, arena_);
    }
  }

  /// Positive where a state needs upwinding, at the first of the times.
  T watch_convection(double* u) {
    T most = 0.0;
    each(Target::watch, [&](BoundTerm<T>& bound) {
      bound.evaluate({u, 0}, 1, Wanted::values);
      most = larger(most, largest<T>(bound.output(0, 0), bound.term().count));
    });
    return most;
  }

  /// R and K, and B and M, of the last linearisation.
  const Assembled& space() const { return space_; }
  const Assembled& storage() const { return storage_; }

  void set_times(const T* times, int stages) {
    for (int k = 0; k < count_; ++k) terms_[k].set_times(times, stages);
  }

  void impose_dirichlet_data(Rows u, int stages) {
    each(Target::dirichlet, [&](BoundTerm<T>& bound) {
      bound.evaluate(u, stages, Wanted::values);
      const long node = bound.term().account == left_end ? 0 : plan_.nodes - 1;
      for (int i = 0; i < stages; ++i) store(u[i] + node * width<T>, load<T>(bound.output(0, i)));
    });
  }

  /// With one stage, that one stands for all.
  void linearise(Rows u, int stages) {
    stages_ = stages;
    linearise(Target::space, u, space_);
    linearise(Target::storage, u, storage_);
  }

  /// B alone, at the first of the times.
  void storage_of(double* u, double* sum) {
    clear(sum);
    each(Target::storage, [&](BoundTerm<T>& bound) {
      bound.evaluate({u, 0}, 1, Wanted::values);
      bound.add_values(0, sum);
    });
  }

  /// Adds what enters at a stage to rates[account], once that has moved by `change`.
  void add_supplies(int stage, const double* change, double* work, T* rates) {
    each(Target::space, [&](BoundTerm<T>& bound) {
      const Account account = bound.term().account;
      if (account == no_account) return;
      rates[account] = rates[account] - bound.sum_after(stages_ == 1 ? 0 : stage, change, work);
    });
  }

  /// The extremes of df/dp in the last stage.
  T least_slope() { return slope_bound<1>(); }
  T largest_slope() { return slope_bound<2>(); }

 private:
  template <typename Visit>
  [[gnu::always_inline]] void each(Target target, const Visit& visit) {
    for (int k = 0; k < count_; ++k) {
      if (terms_[k].term().target == target) visit(terms_[k]);
    }
  }

  void clear(double* row) const { __builtin_memset(row, 0, padded(length_) * sizeof(double)); }

  void linearise(Target target, Rows u, Assembled& sum) {
    const long stride = Arena::room_for(length_);
    Rows* const all[] = {&sum.value, &sum.diagonal, &sum.lower, &sum.upper};
    for (int k = 0; k < (target == Target::storage && plan_.lumped ? 2 : 4); ++k) {
      __builtin_memset(all[k]->first, 0, (stages_ * stride - dsl::point_padding) * sizeof(double));
    }
    for (Rows* rows : all) rows->stride = stages_ == 1 ? 0 : stride;
    each(target, [&](BoundTerm<T>& bound) {
      bound.evaluate(u, stages_, Wanted::slopes);
      for (int i = 0; i < stages_; ++i) {
        bound.add_values(i, sum.value[i]);
        bound.add_slopes(i, sum);
      }
    });
  }

  template <int Output>
  T slope_bound() {
    T bound = Output == 1 ? __builtin_inf() : -__builtin_inf();
    each(Target::space, [&](BoundTerm<T>& term) {
      if (!term.term().is_flux) return;
      const double* slopes = term.output(Output, stages_ - 1);
      bound = Output == 1 ? smaller(bound, least<T>(slopes, term.term().count))
                          : larger(bound, largest<T>(slopes, term.term().count));
    });
    return bound;
  }

  const Plan& plan_;
  const long length_;  // of a row
  const Attempt* const* attempts_;
  Arena& arena_;
  BoundTerm<T>* const terms_;
  int count_ = 0;
  Assembled space_{}, storage_{};
  int stages_ = 1;
};

}  // namespace paraflux::columns::PARAFLUX_ISA
