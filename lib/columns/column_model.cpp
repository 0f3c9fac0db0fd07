#include "lib/columns/column_model.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/time/shared_tableaus.h"

namespace paraflux::columns {
namespace {

/// With fewer cells, the jumps at the two ends share a node.
constexpr int fewest_cells = 3;
/// Below this, the general stepper's eight stages and its care for round-off pay.
constexpr double tightest_rtol = 1e-9;

/// Each is the cheapest in its range of tolerances.
int stages_for(double rtol) { return rtol >= 1e-3 ? 2 : rtol >= 1e-6 ? 3 : 4; }

Method radau_with(int stages) {
  const Tableau& tableau = shared_radau_iia(stages);
  Method method;
  method.stages = stages;
  double determinant = 1;  // of A
  for (int i = 0; i < stages; ++i) {
    method.b[i] = tableau.b[i];
    method.c[i] = tableau.c[i];
    determinant /= stages + i;
    double at_start = 1;  // the Lagrange polynomial of stage i
    for (int k = 0; k < stages; ++k) {
      if (k != i) at_start *= tableau.c[k] / (tableau.c[k] - tableau.c[i]);
    }
    for (int j = 0; j < stages; ++j) {
      method.inverse[i][j] = tableau.inverse[i * stages + j];
      method.start_slope[j] += at_start * method.inverse[i][j];
    }
  }
  method.gamma = std::pow(determinant, 1.0 / stages);
  return method;
}

/// Whether the user has left the method to the library, and reads only the ends of advances.
bool leaves_choice(const Settings& settings) {
  const TimeSettings& time = settings.time;
  const OutputSettings& output = settings.output;
  return time.method == TimeSettings::Method::radau && !time.stages && !time.step &&
         time.rtol >= tightest_rtol && !time.stop_when && settings.events.empty() &&
         settings.solver.linear == SolverSettings::Linear::automatic &&
         settings.solver.parameters.empty() && output.series.empty() && output.history.empty() &&
         output.plot.empty() && output.checkpoint.empty() && output.times.empty() && !output.every;
}

bool is_bounded(const BoundTerms& bounds) { return bounds.lower || bounds.upper; }

bool is_one_plain_equation(const Model& model) {
  if (model.unknown_count() != 1 || !model.points.empty() || !model.interfaces.empty())
    return false;
  const auto is_free = [](const Region& region) { return !is_bounded(region.equations[0].bounds); };
  const auto is_plain = [](const BoundaryPart& part) {
    const Condition& condition = part.conditions[0];
    return condition.kind != Condition::Kind::tied &&
           std::none_of(condition.bounds.begin(), condition.bounds.end(), is_bounded);
  };
  return model.unknowns[0].has_flux && model.unknowns[0].has_storage &&
         std::all_of(model.regions.begin(), model.regions.end(), is_free) &&
         std::all_of(model.parts.begin(), model.parts.end(), is_plain) &&
         !binds_parameters(model.graph, model.evolving_terms());
}

const WeakTerm* find_term(const WeakTerms& weak, int region, Roles roles) {
  const auto found = std::find_if(weak.list.begin(), weak.list.end(), [&](const WeakTerm& term) {
    return term.region == region && (term.role & roles) != 0;
  });
  return found == weak.list.end() ? nullptr : &*found;
}

}  // namespace

ColumnModel::ColumnModel(const Settings& settings, const Model& model, const Mesh& mesh, Line line)
    : time_(settings.time),
      model_(model),
      mesh_(mesh),
      kernels_(PARAFLUX_FOR_ISA(dsl::default_isa(), kernels)()),
      line_(std::move(line)),
      may_refuse_(model.parameters.size()) {
  plan_.nodes = line_.cell_count() + 1;
  plan_.lumped = model.lumped;
  plan_.method = radau_with(stages_for(time_.rtol));
  plan_.rtol = time_.rtol;
  plan_.atol = settings.unknowns[0].atol.value_or(time_.atol.value_or(-1));
  for (const dsl::Node term : model.evolving_terms()) {
    plan_.forced = plan_.forced || (model.graph.inputs(term) & dsl::mask(dsl::Input::t)) != 0;
  }
}

std::unique_ptr<ColumnModel> ColumnModel::build(const Settings& settings, const Model& model,
                                                const Mesh& mesh, const Comm& comm) {
  if (mesh.dimension != 1 || settings.degree != 1 || mesh.cell_count() < fewest_cells ||
      comm.size() != 1 || !leaves_choice(settings) || !is_one_plain_equation(model)) {
    return nullptr;
  }
  const Space space = make_space(model, mesh, 1, comm);
  std::optional<Line> line = Line::of(model, space);
  if (!line) return nullptr;
  std::unique_ptr<ColumnModel> made(new ColumnModel(settings, model, mesh, std::move(*line)));
  const WeakTerms weak(model, 1, {model.lumped, model.upwind, true});
  made->terms_ = std::make_unique<LineTerms>(made->line_, model, weak.graph,
                                             made->plan_.method.stages, made->kernels_.lanes);
  if (!made->add_cell_terms(weak) || !made->add_ends(space)) return nullptr;
  made->add_geometry();
  made->public_numbers_ = space.public_numbers();
  made->plan_.terms = made->terms_->list().data();
  made->plan_.term_count = static_cast<int>(made->terms_->list().size());
  return made;
}

/// A column cannot lump its mass for a time, as upwinding does with a consistent one.
void ColumnModel::add_fluxes(const WeakTerms& weak) {
  using Holds = LineTerm::Holds;
  plan_.can_upwind = model_.lumped;
  bool always_upwinds = false;
  for (const WeakTerm& term : weak.list) {
    if (term.role == role::convection && weak.graph.constant_value(term.nodes[0]))
      always_upwinds = true;
  }
  for (const Line::Run& run : line_.runs) {
    const WeakTerm& stated = *find_term(weak, run.region, role::flux);
    const WeakTerm* upwinded = find_term(weak, run.region, role::upwind_flux);
    if (upwinded == nullptr || (always_upwinds && plan_.can_upwind)) {
      terms_->add_flux(upwinded != nullptr ? *upwinded : stated, stated, run, Holds::always);
      continue;
    }
    terms_->add_flux(stated, stated, run, Holds::without_upwinding);
    if (plan_.can_upwind) terms_->add_flux(*upwinded, stated, run, Holds::with_upwinding);
    if (const WeakTerm* watch = find_term(weak, run.region, role::convection)) {
      terms_->add_watch(*watch, run);
      plan_.has_watch = true;
    }
  }
}

bool ColumnModel::add_cell_terms(const WeakTerms& weak) {
  // A consistent mass is never upwinded here, so those terms do not count.
  const Traits traits =
      model_.lumped ? Traits(weak) : Traits(WeakTerms(model_, 1, {false, false, true}));
  plan_.linear = traits.linear;
  plan_.linear_storage = traits.mass_kind == MassKind::constant;
  for (const Line::Run& run : line_.runs) {
    const auto find = [&](Roles roles) { return find_term(weak, run.region, roles); };
    const WeakTerm* mass = find(role::storage | role::capacity);
    if (find(role::flux) == nullptr || mass == nullptr) return false;
    if (mass->role == role::capacity) {
      const dsl::Node capacity =
          model_.regions[run.region].equations[0].capacity.value_or(Term{}).node;
      using dsl::Input;
      if ((model_.graph.inputs(capacity) & dsl::mask(Input::u, Input::p, Input::t)) != 0)
        return false;
    }
    terms_->add_density(*mass, run);
    if (const WeakTerm* supply = find(role::source)) terms_->add_density(*supply, run);
    for (int k = 0; k < static_cast<int>(may_refuse_.size()) && plan_.linear_storage; ++k) {
      if (weak.graph.depends_on(mass->nodes[0], {dsl::Input::parameter, k})) may_refuse_[k] = true;
    }
  }
  add_fluxes(weak);
  return true;
}

bool ColumnModel::add_ends(const Space& space) {
  for (int part = 0; part < static_cast<int>(model_.parts.size()); ++part) {
    const Condition& condition = model_.parts[part].conditions[0];
    if (condition.kind == Condition::Kind::none) continue;
    for (const Facet& facet : condition.facets) {
      const std::optional<int> end = line_.end_of(facet, space);
      if (!end || parts_[*end] >= 0) return false;
      parts_[*end] = part;
      const dsl::Node data = condition.data[model_.cell_regions[facet.cell]].node;
      plan_.is_fixed[*end] = condition.kind == Condition::Kind::dirichlet;
      if (plan_.is_fixed[*end]) {
        terms_->add_dirichlet(data, *end);
      } else if (model_.graph.constant_value(data) != 0.0) {
        terms_->add_inflow(data, *end);
      }
    }
  }
  return true;
}

void ColumnModel::add_geometry() {
  std::vector<double> lengths(line_.cell_count()), volumes(plan_.nodes);
  for (int cell = 0; cell < line_.cell_count(); ++cell) {
    lengths[cell] = 1 / line_.length(cell);
    for (int side = 0; side < 2; ++side) volumes[cell + side] += line_.lumped[cell][side];
  }
  for (double& volume : volumes) volume = 1 / volume;
  plan_.inverse_lengths = terms_->keep(lengths);
  plan_.inverse_volumes = terms_->keep(volumes);
}

std::unique_ptr<dsl::Schedule> ColumnModel::borrow_schedule() const {
  const std::lock_guard lock(mutex_);
  if (schedules_.empty()) {
    return std::make_unique<dsl::Schedule>(model_.graph, model_.evolving_terms(), mesh_.lower,
                                           mesh_.upper);
  }
  std::unique_ptr<dsl::Schedule> schedule = std::move(schedules_.back());
  schedules_.pop_back();
  return schedule;
}

void ColumnModel::give_back(std::unique_ptr<dsl::Schedule> schedule) const {
  const std::lock_guard lock(mutex_);
  schedules_.push_back(std::move(schedule));
}

}  // namespace paraflux::columns
