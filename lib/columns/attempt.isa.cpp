// Solves the stage equations W [B(U) - B(u_n)] + R(U) = 0 by Newton's method, and estimates the
// error.
//
// All lanes iterate until the last has converged. One that has converged holds its last correction
// back, so each further iteration finds the same one again.
#include "lib/columns/line_assembly.h"
#include "lib/columns/tridiagonal.h"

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
/// As in ErrorNorm.
constexpr double smallest_tolerance = 1e-120, least_typical = 1e-3;

template <typename T>
class Trial {
 public:
  static long scratch_size(const Plan& plan) {
    const int s = plan.method.stages;
    return LineAssembly<T>::scratch_size(plan) + dsl::point_padding +
           (single_rows + s * (3 + s)) * Arena::room_for(plan.nodes * width<T>);
  }

  /// Spare lanes repeat the last attempt.
  Trial(const Plan& plan, Attempt* const* attempts, int count, Arena& arena)
      : plan_(plan),
        method_(plan.method),
        attempts_(attempts),
        count_(count),
        nodes_(plan.nodes),
        length_(nodes_ * width<T>),
        last_(method_.stages - 1),
        free_{plan.is_fixed[left_end] ? 1 : 0, nodes_ - (plan.is_fixed[right_end] ? 2 : 1)},
        tau_(from_lanes<T>([&](int k) { return attempts[k]->tau; })),
        inverse_tau_(1.0 / tau_),
        assembly_(plan, attempts, arena) {
    const long stride = Arena::room_for(length_);
    for (Rows* rows : {&u_, &change_, &gain_}) {
      *rows = {arena.take(method_.stages * stride - dsl::point_padding), stride};
    }
    for (double** row :
         {&start_, &end_, &start_storage_, &start_space_, &start_mass_, &weights_, &error_}) {
      *row = arena.take(length_);
    }
    for (double*& row : work_) row = arena.take(length_);
    factors_ = arena.take(method_.stages * method_.stages * length_);
  }

  /// Loads the states. Returns the lanes, as bits, whose step is to be upwinded.
  unsigned begin() {
    for (int k = 0; k < width<T>; ++k) {
      const double* u = attempts_[k]->u;
      for (long node = 0; node < nodes_; ++node) start_[node * width<T> + k] = u[node];
    }
    pad(start_);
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
      set(u_[i], [&](long k) { return get(u_[i], k) + get(change_[i], k); });
    }
    book();
    judge();
    deliver();
  }

 private:
  static constexpr int single_rows = 10;

  static Real get(const double* row, long i) { return Real::load(row + i); }
  template <typename Value>
  [[gnu::always_inline]] void set(double* row, const Value& value) const {
    fill(row, length_, value);
  }
  void copy(double* to, const double* from) const {
    set(to, [from](long k) { return get(from, k); });
  }
  /// Tapes read beyond the last node, and are slow on values outside their domain.
  void pad(double* row) const { Real(row[length_ - 1]).store(row + length_); }
  template <typename Value>
  [[gnu::always_inline]] T sum(const Value& value) {
    set(work_[0], value);
    return total<T>(work_[0], nodes_);
  }
  template <typename Value>
  void tell(T values, const Value& place) {
    for (int k = 0; k < count_; ++k) place(*attempts_[k]) = lane(values, k);
  }
  /// Also beyond the ends, which the neighbours of a row reach.
  void clear_fixed(double* row) const {
    for (long node = -1; node < free_.first; ++node) store(row + node * width<T>, T(0.0));
    for (long node = free_.last + 1; node <= nodes_; ++node) store(row + node * width<T>, T(0.0));
  }
  /// A register of the product of M with a row.
  Real mass_times(int stage, const double* row, long k) const {
    const Assembled& mass = assembly_.storage();
    const Real own = get(mass.diagonal[stage], k) * get(row, k);
    if (plan_.lumped) return own;
    return fused(get(mass.lower[stage], k), get(row, k - width<T>),
                 fused(get(mass.upper[stage], k), get(row, k + width<T>), own));
  }

  /// Evaluates the start of the step, which is also the first guess for each stage.
  void depart() {
    assembly_.set_times(times_, 1);
    assembly_.linearise({start_, 0}, 1);
    copy(start_storage_, assembly_.storage().value[0]);
    copy(start_space_, assembly_.space().value[0]);
    if (jumps_) book_jumps();
    least_slope_ = assembly_.least_slope();
    tell(least_slope_, [](Attempt& a) -> double& { return a.least_slope; });
    tell(assembly_.largest_slope(), [](Attempt& a) -> double& { return a.largest_slope; });
    if (!plan_.linear_storage) {
      copy(start_mass_, assembly_.storage().diagonal[0]);
      find_typical_size();
    }
    for (int i = 0; i <= last_; ++i) {
      copy(u_[i], start_);
      pad(u_[i]);
    }
    if (!plan_.forced) return;
    for (int i = 0; i <= last_; ++i) {
      times_[i] = from_lanes<T>([&](int k) { return attempts_[k]->times[i]; });
    }
    assembly_.set_times(times_, method_.stages);
    assembly_.impose_dirichlet_data(u_, method_.stages);
    assembly_.linearise(u_, method_.stages);
  }

  /// Whether the Dirichlet data contradict a state. If so, B is left in `error_` as it was, and in
  /// `end_` as it is.
  bool impose_at_start() {
    if (!plan_.is_fixed[left_end] && !plan_.is_fixed[right_end]) return false;
    copy(end_, start_);
    pad(end_);
    assembly_.impose_dirichlet_data({start_, 0}, 1);
    bool jumps = false;
    for (int k = 0; k < width<T>; ++k) {
      const long right = length_ - width<T> + k;
      jumps = jumps || start_[k] != end_[k] || start_[right] != end_[right];
    }
    if (!jumps) return false;
    assembly_.storage_of(end_, error_);
    assembly_.storage_of(start_, end_);
    return true;
  }

  /// What a jump of the Dirichlet data stores has entered through that end.
  void book_jumps() {
    const auto gained = [&](long node) { return at<T>(end_, node) - at<T>(error_, node); };
    entered_[left_end] = gained(0) + gained(1);
    entered_[right_end] = gained(nodes_ - 2) + gained(nodes_ - 1);
    stored_ = entered_[left_end] + entered_[right_end];
  }

  /// The size of u where it conducts, which in dry soil is far below the mean.
  void find_typical_size() {
    const auto conductance = [&](long k) {
      return magnitude(get(assembly_.space().diagonal[0], k));
    };
    const T energy = sum([&](long k) { return conductance(k) * get(start_, k) * get(start_, k); });
    typical_ = sqrt(energy / sum(conductance));
  }

  /// Sets the weights of the norm as ErrorNorm does, and returns the size of the state.
  T weigh(const double* u) {
    const T size = sqrt(sum([u](long k) { return get(u, k) * get(u, k); }) * (1.0 / nodes_));
    const T floor = from_lanes<T>([&](int k) { return attempts_[k]->least_size; });
    T most = larger(larger(size, floor) * plan_.rtol, T(smallest_tolerance)), least = most;
    if (!plan_.linear_storage) {
      const T typical = larger(typical_, larger(size * least_typical, floor));
      least = larger(smaller(most, typical * plan_.rtol), T(smallest_tolerance));
    }
    if (plan_.atol >= 0) least = smallest_tolerance, most = __builtin_inf();
    const Real atol = larger(plan_.atol, 0.0), rtol = plan_.rtol;
    set(weights_, [&](long k) {
      return 1.0 / smaller(larger(fused(magnitude(get(u, k)), rtol, atol), least), most);
    });
    return size;
  }

  T norm(Rows rows, int stages) {
    const T squares = sum([&](long k) {
      Real all = 0.0;
      for (int i = 0; i < stages; ++i) {
        const Real weighted = get(rows[i], k) * get(weights_, k);
        all = fused(weighted, weighted, all);
      }
      return all;
    });
    return sqrt(squares * (1.0 / static_cast<double>(stages * (free_.last - free_.first + 1))));
  }

  /// Finds Newton's correction, and what each stage has stored once it is applied.
  void correct() {
    const Assembled &storage = assembly_.storage(), &space = assembly_.space();
    for (int i = 0; i <= last_; ++i) {
      set(gain_[i], [&](long k) { return get(storage.value[i], k) - get(start_storage_, k); });
    }
    for (int i = 0; i <= last_; ++i) {
      set(change_[i], [&](long k) {
        return -fused(combined_gain(method_.inverse[i], k), inverse_tau_, get(space.value[i], k));
      });
    }
    solve_stages<T>({method_, inverse_tau_, storage, space, free_}, plan_.lumped, change_,
                    factors_);
    for (int i = 0; i <= last_; ++i) clear_fixed(change_[i]);
    for (int i = 0; i <= last_; ++i) {
      set(gain_[i], [&](long k) { return get(gain_[i], k) + mass_times(i, change_[i], k); });
    }
  }

  Real combined_gain(const double* factors, long k) const {
    Real all = 0.0;
    for (int j = 0; j <= last_; ++j) all = fused(get(gain_[j], k), factors[j], all);
    return all;
  }

  void find_end() {
    set(end_, [&](long k) { return get(u_[last_], k) + get(change_[last_], k); });
    pad(end_);
  }

  /// How far the true storage at the end of the step is from the linearised one, over what is
  /// allowed. Where the storage is steep, a tiny error in u is a large one in the balance.
  T imbalance() {
    find_end();
    if (plan_.forced) assembly_.set_times(times_ + last_, 1);
    assembly_.storage_of(end_, error_);
    const auto gained = [&](long k) { return get(error_, k) - get(start_storage_, k); };
    gained_ = sum(gained);
    turnover_ = sum([&](long k) { return magnitude(gained(k)); });
    const T content = sum([&](long k) { return magnitude(get(start_storage_, k)); });
    const T allowed = turnover_ * (balance_share * plan_.rtol) +
                      content * larger(resting_balance_share * plan_.rtol, round_off);
    return sum([&](long k) { return magnitude(gained(k) - get(gain_[last_], k)); }) - allowed;
  }

  /// Sets the verdicts, with `accepted` for those that converge. Returns whether any does.
  bool iterate() {
    double open[most_lanes], before[most_lanes];
    bool any = false;
    for (int k = 0; k < width<T>; ++k) open[k] = k < count_ ? 1 : 0, before[k] = 0;
    for (int iteration = 1;; ++iteration) {
      correct();
      if (iteration == 1) find_end(), weigh(end_);
      const T sizes = norm(change_, method_.stages);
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
      set(u_[i], [&](long k) { return get(u_[i], k) + get(change_[i], k).where(open); });
      pad(u_[i]);
    }
    if (plan_.forced) assembly_.set_times(times_, method_.stages);
    assembly_.linearise(u_, method_.stages);
  }

  /// Integrates the flows by the method's own weights.
  void book() {
    const Assembled& space = assembly_.space();
    for (int i = 0; i <= last_; ++i) {
      T rates[accounts] = {0.0, 0.0, 0.0};
      assembly_.add_supplies(i, change_[i], work_[0], rates);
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
        rates[right_end] = reaction(nodes_ - 1, space.lower, nodes_ - 2);
      for (int account = 0; account < accounts; ++account) {
        entered_[account] = fused(tau_ * method_.b[i], rates[account], entered_[account]);
        if (i < last_) continue;
        tell(rates[account], [account](Attempt& a) -> double& { return a.rates[account]; });
        tell(entered_[account], [account](Attempt& a) -> double& { return a.entered[account]; });
      }
    }
    if (plan_.linear_storage) gained_ = total<T>(gain_[last_], nodes_);
    tell(turnover_, [](Attempt& a) -> double& { return a.turnover; });
    tell(stored_ + gained_, [](Attempt& a) -> double& { return a.stored; });
  }

  /// After Hairer and Wanner: the defect of the collocation polynomial at the start, filtered by
  /// inv(M + gamma tau K). A second pass leaves out the modes that die within the step, but would
  /// hide the error of following data that vary in time. With the factor s gamma^2, two passes give
  /// the true error of a stiff mode, and more than that of any other that decays.
  /// Returns the least pivot, which is negative if the step is long enough to damp a growing mode.
  T estimate() {
    const Assembled &mass = assembly_.storage(), &space = assembly_.space();
    const Real shift = tau_ * method_.gamma, scale = method_.stages * method_.gamma * method_.gamma;
    const auto shifted = [&](double* band, Rows m, Rows k, bool has_mass) {
      set(band, [&](long i) {
        return fused(shift, get(k[last_], i), has_mass ? get(m[last_], i) : 0.0);
      });
      return band;
    };
    const Tridiagonal<T> filter(shifted(work_[0], mass.lower, space.lower, !plan_.lumped),
                                shifted(work_[1], mass.diagonal, space.diagonal, true),
                                shifted(work_[2], mass.upper, space.upper, !plan_.lumped), free_);
    double* const defect = plan_.forced ? error_ : end_;
    set(defect, [&](long k) {
      return scale * fused(get(start_space_, k), tau_, combined_gain(method_.start_slope, k));
    });
    filter.solve(defect);
    clear_fixed(defect);
    if (plan_.forced) return filter.least_pivot();
    set(error_, [&](long k) { return mass_times(last_, defect, k); });
    filter.solve(error_);
    clear_fixed(error_);
    return filter.least_pivot();
  }

  /// An error in u hides in a large capacity, and shows once that has fallen. So it is multiplied
  /// by the node's capacity, at the start or now, over the least one nearby. Returns the largest of
  /// those factors.
  T reveal_latent_errors() {
    double *const capacity = work_[1], *const factors = work_[2];
    const double *mass = assembly_.storage().diagonal[last_],
                 *by = data_for<T>(plan_.inverse_volumes);
    set(capacity, [&](long k) { return get(mass, k) * get(by, k); });
    store(capacity - width<T>, at<T>(capacity, 0));
    store(capacity + length_, at<T>(capacity, nodes_ - 1));
    set(factors, [&](long k) {
      const Real own = get(capacity, k);
      return larger(own, get(start_mass_, k) * get(by, k)) /
             smaller(own, smaller(get(capacity, k - width<T>), get(capacity, k + width<T>)));
    });
    set(error_, [&](long k) { return get(error_, k) * get(factors, k); });
    return largest<T>(factors, nodes_);
  }

  void judge() {
    const T pivot = estimate();
    const T steepness = plan_.linear_storage ? T(1.0) : reveal_latent_errors();
    const T size = weigh(u_[last_]), error = norm({error_, 0}, 1);
    const T slope = smaller(least_slope_, assembly_.least_slope());
    T capacity = __builtin_inf();
    for (int i = plan_.linear_storage ? last_ : 0; i <= last_; ++i) {
      capacity = smaller(capacity, least<T>(assembly_.storage().diagonal[i], nodes_));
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
                   lane(steepness, k) <= steepest_capacity)) {
        attempt.verdict = Verdict::unfit;
      }
    }
  }

  void deliver() {
    const double *end = u_[last_], *by = data_for<T>(plan_.inverse_lengths);
    set(work_[0],
        [&](long k) { return magnitude(get(end, k + width<T>) - get(end, k)) * get(by, k); });
    tell(largest<T>(work_[0], nodes_ - 1),
         [](Attempt& a) -> double& { return a.largest_gradient; });
    for (int k = 0; k < count_; ++k) {
      const Attempt& attempt = *attempts_[k];
      if (attempt.verdict != Verdict::accepted) continue;
      const auto take = [&](const double* row, double* to) {
        if (width<T> == 1) return static_cast<void>(__builtin_memcpy(to, row, nodes_ * sizeof *to));
        for (long node = 0; node < nodes_; ++node) to[node] = row[node * width<T> + k];
      };
      take(start_, attempt.stages);
      for (int i = 0; i < last_; ++i) take(u_[i], attempt.stages + (i + 1) * nodes_);
      take(end, attempt.u);
    }
  }

  const Plan& plan_;
  const Method& method_;
  Attempt* const* attempts_;
  const int count_;
  const long nodes_, length_;
  const int last_;  // stage
  const FreeNodes free_;
  const T tau_, inverse_tau_;
  LineAssembly<T> assembly_;

  Rows u_{}, change_{}, gain_{};  // gain is B(U) - B(u_n)
  double *start_, *end_, *start_storage_, *start_space_, *start_mass_, *weights_, *error_,
      *work_[3], *factors_;
  bool jumps_ = false;
  T times_[most_stages], typical_ = 0.0, least_slope_ = 0.0;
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
