// Solves the stage equations W [B(U) - B(u_n)] + R(U) = 0 by Newton's method, and judges them.
//
// All lanes iterate until the last has converged. One that has converged holds its last correction
// back, so each further iteration finds the same one again.
#include "lib/columns/line_assembly.h"
#include "lib/columns/line_estimator.h"

namespace paraflux::columns::PARAFLUX_ISA {
namespace {

/// Newton's remaining error, as a part of the tolerance. It is estimated from the last rate of
/// convergence, so with exact Jacobians the true one is far smaller.
constexpr double newton_tolerance = 0.03;
constexpr int most_iterations = 7;
/// The last correction may miss the storage by this part of rtol times what the step moves, and by
/// the second part of rtol, or the round-off, times what the column holds.
constexpr double balance_share = 0.05, resting_balance_share = 1e-6, round_off = 4e-15;
/// Where the capacity changes so many times from node to node or within a step, a latent heat or a
/// front is narrower than a cell. That needs the general stepper's limiter.
constexpr double steepest_capacity = 100;
/// Round-off in tau K moves the content of a closed column, by this much of tau K / M. A step in
/// which that exceeds the second part of rtol is one for the general stepper.
constexpr double rounding_of_stiffness = 2.2e-16, rounding_share = 0.1;

template <typename T>
class Trial {
 public:
  static long scratch_size(const Plan& plan) {
    const int s = plan.method.stages;
    const int single_rows =
        own_rows + LineRows<T>::own_rows + LineNorm<T>::own_rows + LineEstimator<T>::own_rows;
    return LineAssembly<T>::scratch_size(plan) + dsl::point_padding +
           (single_rows + s * (3 + s)) * Arena::room_for(plan.nodes * width<T>);
  }

  /// Spare lanes repeat the last attempt.
  Trial(const Plan& plan, Attempt* const* attempts, int count, Arena& arena)
      : plan_(plan),
        method_(plan.method),
        attempts_(attempts),
        count_(count),
        last_(method_.stages - 1),
        tau_(from_lanes<T>([&](int k) { return attempts[k]->tau; })),
        inverse_tau_(1.0 / tau_),
        rows_(plan, arena),
        assembly_(plan, attempts, arena),
        norm_(plan, rows_, from_lanes<T>([&](int k) { return attempts[k]->least_size; }), arena),
        estimator_(plan, rows_, assembly_.storage(), assembly_.space(), arena) {
    const long stride = Arena::room_for(rows_.length);
    for (Rows* rows : {&u_, &change_, &gain_}) {
      *rows = {arena.take(method_.stages * stride - dsl::point_padding), stride};
    }
    for (double** row : {&start_, &end_, &start_storage_, &other_storage_}) {
      *row = arena.take(rows_.length);
    }
    factors_ = arena.take(method_.stages * method_.stages * rows_.length);
  }

  /// Loads the states. Returns the lanes, as bits, whose step is to be upwinded.
  unsigned begin() {
    for (int k = 0; k < width<T>; ++k) {
      const double* u = attempts_[k]->u;
      for (long node = 0; node < rows_.nodes; ++node) start_[node * width<T> + k] = u[node];
    }
    rows_.pad(start_);
    times_[0] = from_lanes<T>([&](int k) { return attempts_[k]->start_time; });
    assembly_.set_times(times_, 1);
    jumps_ = impose_at_start();
    if (!plan_.has_watch) return 0;
    T convection = assembly_.watch_convection(start_);
    if (plan_.forced) {
      const T end = from_lanes<T>([&](int k) { return attempts_[k]->times[last_]; });
      assembly_.set_times(&end, 1);
      convection = larger(convection, assembly_.watch_convection(start_));
    }
    unsigned upwinded = 0;
    for (int k = 0; k < count_; ++k) upwinded |= lane(convection, k) > 0 ? 1U << k : 0;
    return upwinded;
  }

  void run(LineTerm::Holds terms) {
    assembly_.take_terms(terms);
    depart();
    if (!iterate()) return;
    for (int i = 0; i <= last_; ++i) {
      rows_.set(u_[i], [&](long k) { return get(u_[i], k) + get(change_[i], k); });
    }
    book();
    judge();
    deliver();
  }

 private:
  static constexpr int own_rows = 4;

  /// Gives each attempt its lane, at place(attempt).
  template <typename Place>
  void tell(T values, const Place& place) {
    for (int k = 0; k < count_; ++k) place(*attempts_[k]) = lane(values, k);
  }

  /// Evaluates the start of the step, which is also the first guess for each stage.
  void depart() {
    assembly_.set_times(times_, 1);
    assembly_.linearise({start_, 0}, 1);
    rows_.copy(start_storage_, assembly_.storage().value[0]);
    estimator_.note_start();
    if (!plan_.linear_storage) norm_.find_typical_size(start_, assembly_.space().diagonal[0]);
    if (jumps_) book_jumps();
    least_slope_ = assembly_.least_slope();
    tell(least_slope_, [](Attempt& a) -> double& { return a.least_slope; });
    tell(assembly_.largest_slope(), [](Attempt& a) -> double& { return a.largest_slope; });
    for (int i = 0; i <= last_; ++i) {
      rows_.copy(u_[i], start_);
      rows_.pad(u_[i]);
    }
    if (!plan_.forced) return;
    for (int i = 0; i <= last_; ++i) {
      times_[i] = from_lanes<T>([&](int k) { return attempts_[k]->times[i]; });
    }
    assembly_.set_times(times_, method_.stages);
    assembly_.impose_dirichlet_data(u_, method_.stages);
    assembly_.linearise(u_, method_.stages);
  }

  /// Whether the Dirichlet data contradict a state. If so, B is left in `other_storage_` as it was,
  /// and in `end_` as it is.
  bool impose_at_start() {
    if (!plan_.is_fixed[left_end] && !plan_.is_fixed[right_end]) return false;
    rows_.copy(end_, start_);
    rows_.pad(end_);
    assembly_.impose_dirichlet_data({start_, 0}, 1);
    bool jumps = false;
    for (int k = 0; k < width<T>; ++k) {
      const long right = rows_.length - width<T> + k;
      jumps = jumps || start_[k] != end_[k] || start_[right] != end_[right];
    }
    if (!jumps) return false;
    assembly_.storage_of(end_, other_storage_);
    assembly_.storage_of(start_, end_);
    return true;
  }

  /// What a jump of the Dirichlet data stores has entered through that end.
  void book_jumps() {
    const auto gained = [&](long node) { return at<T>(end_, node) - at<T>(other_storage_, node); };
    entered_[left_end] = gained(0) + gained(1);
    entered_[right_end] = gained(rows_.nodes - 2) + gained(rows_.nodes - 1);
    stored_ = entered_[left_end] + entered_[right_end];
  }

  /// Finds Newton's correction, and what each stage has stored once it is applied.
  void correct() {
    const Assembled &storage = assembly_.storage(), &space = assembly_.space();
    for (int i = 0; i <= last_; ++i) {
      rows_.set(gain_[i],
                [&](long k) { return get(storage.value[i], k) - get(start_storage_, k); });
    }
    for (int i = 0; i <= last_; ++i) {
      rows_.set(change_[i], [&](long k) {
        return -fused(combined(gain_, method_.inverse[i], method_.stages, k), inverse_tau_,
                      get(space.value[i], k));
      });
    }
    solve_stages<T>({method_, inverse_tau_, storage, space, rows_.free}, plan_.lumped, change_,
                    factors_);
    for (int i = 0; i <= last_; ++i) rows_.clear_fixed(change_[i]);
    for (int i = 0; i <= last_; ++i) {
      rows_.set(gain_[i], [&](long k) {
        return get(gain_[i], k) + rows_.mass_times(storage, i, change_[i], k);
      });
    }
  }

  void find_end() {
    rows_.set(end_, [&](long k) { return get(u_[last_], k) + get(change_[last_], k); });
    rows_.pad(end_);
  }

  /// How far the true storage at the end of the step is from the linearised one, over what is
  /// allowed. Where the storage is steep, a tiny error in u is a large one in the balance.
  T imbalance() {
    find_end();
    if (plan_.forced) assembly_.set_times(times_ + last_, 1);
    assembly_.storage_of(end_, other_storage_);
    const auto gained = [&](long k) { return get(other_storage_, k) - get(start_storage_, k); };
    gained_ = rows_.sum(gained);
    turnover_ = rows_.sum([&](long k) { return magnitude(gained(k)); });
    const T content = rows_.sum([&](long k) { return magnitude(get(start_storage_, k)); });
    const T allowed = turnover_ * (balance_share * plan_.rtol) +
                      content * larger(resting_balance_share * plan_.rtol, round_off);
    return rows_.sum([&](long k) { return magnitude(gained(k) - get(gain_[last_], k)); }) - allowed;
  }

  /// Sets the verdicts, with `accepted` for those that converge. Returns whether any does.
  bool iterate() {
    double open[most_lanes], before[most_lanes];
    bool any = false;
    for (int k = 0; k < width<T>; ++k) open[k] = k < count_ ? 1 : 0, before[k] = 0;
    for (int iteration = 1;; ++iteration) {
      correct();
      if (iteration == 1) find_end(), norm_.weigh(end_);
      const T sizes = norm_(change_, method_.stages);
      bool is_near[most_lanes], some_are_near = false, goes_on = false;
      for (int k = 0; k < count_; ++k) {
        const double size = lane(sizes, k);
        is_near[k] = plan_.linear ? size < __builtin_inf() : has_converged(size, before[k]);
        some_are_near = some_are_near || is_near[k] || any;
      }
      const T excess = some_are_near && !plan_.linear_storage ? imbalance() : T(0.0);
      for (int k = 0; k < count_; ++k) {
        if (open[k] == 0) continue;
        const double size = lane(sizes, k);
        const bool converged = is_near[k] && lane(excess, k) <= 0;
        const bool fails = iteration == most_iterations || !(size < __builtin_inf()) ||
                           (iteration > 2 && size > before[k] && size > newton_tolerance);
        before[k] = size;
        attempts_[k]->iterations = iteration;
        attempts_[k]->verdict = converged ? Verdict::accepted : Verdict::unsolved;
        any = any || converged;
        open[k] = converged || fails ? 0 : 1;
        goes_on = goes_on || open[k] != 0;
      }
      if (!goes_on) return any;
      move(load<T>(open));
    }
  }

  /// From the sizes of this correction and of the one before, or 0.
  static bool has_converged(double size, double before) {
    return size <= newton_tolerance * newton_tolerance ||
           (size < before && size * size <= newton_tolerance * (before - size));
  }

  void move(T open) {
    for (int i = 0; i <= last_; ++i) {
      rows_.set(u_[i], [&](long k) { return get(u_[i], k) + get(change_[i], k).where(open); });
      rows_.pad(u_[i]);
    }
    if (plan_.forced) assembly_.set_times(times_, method_.stages);
    assembly_.linearise(u_, method_.stages);
  }

  /// Integrates the flows by the method's own weights.
  void book() {
    const Assembled& space = assembly_.space();
    for (int i = 0; i <= last_; ++i) {
      T rates[accounts] = {0.0, 0.0, 0.0};
      assembly_.add_supplies(i, change_[i], rows_.work, rates);
      const auto reaction = [&](long node, Rows towards, long neighbour) {
        T stored = 0.0;
        for (int j = 0; j <= last_; ++j) {
          stored = fused(at<T>(gain_[j], node), T(method_.inverse[i][j]), stored);
        }
        return fused(at<T>(towards[i], node), at<T>(change_[i], neighbour),
                     fused(stored, inverse_tau_, at<T>(space.value[i], node)));
      };
      if (plan_.is_fixed[left_end]) rates[left_end] = reaction(0, space.upper, 1);
      if (plan_.is_fixed[right_end])
        rates[right_end] = reaction(rows_.nodes - 1, space.lower, rows_.nodes - 2);
      for (int account = 0; account < accounts; ++account) {
        entered_[account] = fused(tau_ * method_.b[i], rates[account], entered_[account]);
        if (i < last_) continue;
        tell(rates[account], [account](Attempt& a) -> double& { return a.rates[account]; });
        tell(entered_[account], [account](Attempt& a) -> double& { return a.entered[account]; });
      }
    }
    if (plan_.linear_storage) gained_ = total<T>(gain_[last_], rows_.nodes);
    tell(turnover_, [](Attempt& a) -> double& { return a.turnover; });
    tell(stored_ + gained_, [](Attempt& a) -> double& { return a.stored; });
  }

  void judge() {
    const auto [errors, pivot, steepness] = estimator_.estimate(tau_, gain_);
    const T size = norm_.weigh(u_[last_]), error = norm_({errors, 0}, 1);
    const T slope = smaller(least_slope_, assembly_.least_slope());
    const T stiffness = tau_ * total<T>(assembly_.space().diagonal[last_], rows_.nodes) /
                        total<T>(assembly_.storage().diagonal[last_], rows_.nodes);
    T capacity = __builtin_inf();
    for (int i = plan_.linear_storage ? last_ : 0; i <= last_; ++i) {
      capacity = smaller(capacity, least<T>(assembly_.storage().diagonal[i], rows_.nodes));
    }
    for (int k = 0; k < count_; ++k) {
      Attempt& attempt = *attempts_[k];
      if (attempt.verdict != Verdict::accepted) continue;
      attempt.error = attempt.error_weight * lane(error, k);
      attempt.size = lane(size, k);
      const double all = attempt.error + attempt.size + attempt.stored + attempt.entered[left_end] +
                         attempt.entered[right_end] + attempt.entered[source];
      if (!(__builtin_fabs(all) < __builtin_inf() && lane(pivot, k) > 0)) {
        attempt.verdict = Verdict::unsolved;
      } else if (attempt.error > 1) {
        attempt.verdict = Verdict::inaccurate;
      } else if (!(lane(capacity, k) > 0 && lane(slope, k) >= 0 &&
                   lane(steepness, k) <= steepest_capacity &&
                   rounding_of_stiffness * lane(stiffness, k) <= rounding_share * plan_.rtol)) {
        attempt.verdict = Verdict::unfit;
      }
    }
  }

  void deliver() {
    const double *end = u_[last_], *by = data_for<T>(plan_.inverse_lengths);
    rows_.set(rows_.work,
              [&](long k) { return magnitude(get(end, k + width<T>) - get(end, k)) * get(by, k); });
    tell(largest<T>(rows_.work, rows_.nodes - 1),
         [](Attempt& a) -> double& { return a.largest_gradient; });
    for (int k = 0; k < count_; ++k) {
      const Attempt& attempt = *attempts_[k];
      if (attempt.verdict != Verdict::accepted) continue;
      const auto take = [&](const double* row, double* to) {
        if (width<T> == 1)
          return static_cast<void>(__builtin_memcpy(to, row, rows_.nodes * sizeof *to));
        for (long node = 0; node < rows_.nodes; ++node) to[node] = row[node * width<T> + k];
      };
      take(start_, attempt.stages);
      for (int i = 0; i < last_; ++i) take(u_[i], attempt.stages + (i + 1) * rows_.nodes);
      take(end, attempt.u);
    }
  }

  const Plan& plan_;
  const Method& method_;
  Attempt* const* attempts_;
  const int count_;
  const int last_;  // stage
  const T tau_, inverse_tau_;
  const LineRows<T> rows_;
  LineAssembly<T> assembly_;
  LineNorm<T> norm_;
  LineEstimator<T> estimator_;

  Rows u_{}, change_{}, gain_{};  // gain is B(U) - B(u_n)
  double *start_, *end_, *start_storage_, *other_storage_, *factors_;
  bool jumps_ = false;
  T times_[most_stages], least_slope_ = 0.0;
  T stored_ = 0.0, gained_ = 0.0, turnover_ = 0.0, entered_[accounts] = {0.0, 0.0, 0.0};
};

std::size_t scratch_size(const Plan& plan, int count) {
  return count == 1 ? Trial<double>::scratch_size(plan) : Trial<Real>::scratch_size(plan);
}

/// Returns the lanes that need upwinding, having done nothing, if the others do not.
template <typename T>
unsigned attempt_alike(const Plan& plan, Attempt** attempts, int count, double* scratch) {
  for (int k = count; k < width<T>; ++k) attempts[k] = attempts[count - 1];
  Arena arena(scratch);
  Trial<T> trial(plan, attempts, count, arena);
  const unsigned upwinded = trial.begin();
  if (upwinded != 0 && upwinded != (1U << count) - 1) return upwinded;
  if (upwinded == 0 || plan.can_upwind) {
    trial.run(upwinded == 0 ? LineTerm::Holds::without_upwinding : LineTerm::Holds::with_upwinding);
    return 0;
  }
  for (int k = 0; k < count; ++k) {
    attempts[k]->verdict = Verdict::unfit;
    attempts[k]->iterations = 0;
    attempts[k]->error = 0;
  }
  return 0;
}

/// For the attempts whose bits are set.
unsigned attempt_some(const Plan& plan, Attempt* attempts, unsigned which, double* scratch) {
  Attempt* chosen[most_lanes];
  int count = 0;
  for (int k = 0; k < lanes; ++k) {
    if ((which >> k & 1U) != 0) chosen[count++] = attempts + k;
  }
  return count == 1 ? attempt_alike<double>(plan, chosen, count, scratch)
                    : attempt_alike<Real>(plan, chosen, count, scratch);
}

void attempt(const Plan& plan, Attempt* attempts, int count, double* scratch) {
  const unsigned all = (1U << count) - 1, upwinded = attempt_some(plan, attempts, all, scratch);
  if (upwinded == 0) return;
  attempt_some(plan, attempts, upwinded, scratch);
  attempt_some(plan, attempts, all & ~upwinded, scratch);
}

}  // namespace

const Kernels& kernels() {
  static constexpr Kernels all{lanes, scratch_size, attempt};
  return all;
}

}  // namespace paraflux::columns::PARAFLUX_ISA
