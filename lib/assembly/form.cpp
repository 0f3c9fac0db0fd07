#include "lib/assembly/form.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/assembly/point_data.h"
#include "lib/fem/geometry.h"
#include "lib/fem/lumping.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

using dsl::Input;

constexpr std::size_t least_nodes = 4096;  // for a worker

Selection select(const std::vector<int>& members) {
  return {static_cast<int>(members.size()), members.data()};
}

/// [node][node]: the mass matrix of the reference cell.
std::vector<double> reference_mass(const Element& element) {
  const Rule rule = simplex_rule(element.dimension(), 2 * element.degree());
  const Basis basis = element.tabulate(rule.points);
  const int n = element.size();
  std::vector<double> mass(static_cast<std::size_t>(n) * n);
  for (int q = 0; q < rule.size(); ++q) {
    const double* values = &basis.values[static_cast<std::size_t>(q) * n];
    for (int k = 0; k < n * n; ++k) mass[k] += rule.weights[q] * values[k / n] * values[k % n];
  }
  return mass;
}

}  // namespace

const AssemblyKernels& assembly_kernels_in_use() {
  static const AssemblyKernels& kernels = PARAFLUX_FOR_ISA(dsl::default_isa(), assembly_kernels)();
  return kernels;
}

Tables Form::Table::finish() {
  single.assign(twice.begin(), twice.end());
  return {single.data(), twice.data()};
}

Form::Form(const FormContext& context, const dsl::Graph& graph, const WeakTerm& term,
           Domain::Handle domain, Rule rule)
    : context_(context),
      term_(term),
      domain_(std::move(domain)),
      rule_(std::move(rule)),
      tape_(graph, term.nodes, find_trials(graph)) {
  const RowTable tested = domain_->table(term.side, term.unknown);
  f_.dimension = rule_.dimension;
  f_.nodes = tested.width;
  f_.points = rule_.size();
  f_.width = 32 * std::clamp(6 / f_.points, 1, 4);  // enough points to pay for the tape's dispatch
  f_.is_vector = term.is_vector;
  f_.tape = &tape_;
  f_.reads_t = (tape_.inputs() & dsl::mask(Input::t)) != 0;
  f_.test_rows = tested.rows;
  f_.size = domain_->size();
  f_.indices = domain_->indices();
  for (TrialFunction& trial : trials_) {
    const RowTable table = domain_->table(trial.side, trial.unknown);
    trial.rows = table.rows;
    if (trial.reads_value || trial.reads_gradient) blocks_.push_back({tested, table});
    tabulate_trial(trial);
    f_.slots = std::max(f_.slots, trial.slot + 1);
  }
  f_.trial_count = static_cast<int>(trials_.size());
  f_.trials = trials_.data();
  tabulate_test();
  find_geometry();
  find_data(graph);
  const auto skips = [](int row, int next) { return next != row + 1; };
  if (is_on_nodes() && context.rows.unknowns() == 1 && !trials_.back().is_varied &&
      std::adjacent_find(tested.rows, tested.rows + f_.size, skips) == tested.rows + f_.size) {
    f_.first_row = tested.rows[0];
  }
  tape_.set_parameters(context.model.parameters);
  scratch_size_ = assembly_kernels_in_use().scratch_size(f_);

  const int first_fixed = context.rows.halo().size();
  for (int place = 0; place < f_.size && first_fixed < context.rows.size(); ++place) {
    const std::ptrdiff_t index = f_.indices != nullptr ? f_.indices[place] : place;
    const int* rows = tested.rows + index * f_.nodes;
    if (*std::max_element(rows, rows + f_.nodes) >= first_fixed) bordering_.push_back(place);
  }
}

/// Returns the variables to differentiate by.
std::vector<dsl::Variable> Form::find_trials(const dsl::Graph& graph) {
  const Slots slots = slots_of(context_.model);
  const std::vector<int> values = slots_read(graph, term_.nodes, dsl::mask(Input::u));
  const std::vector<int> gradients = slots_read(graph, term_.nodes, dsl::mask(Input::p));
  std::vector<int> read = slots_read(graph, term_.nodes);
  read.erase(std::remove(read.begin(), read.end(), term_.unknown), read.end());
  read.insert(read.begin(), term_.unknown);
  std::vector<dsl::Variable> by;
  for (const int slot : read) {
    TrialFunction& trial = trials_.emplace_back();
    trial.unknown = slots.unknown_of(slot);
    trial.slot = slot;
    const int kind = slots.unvaried(slot);
    trial.is_varied = kind != slot;
    trial.side = int{slots.is_beyond(kind)};
    trial.node = is_on_nodes() ? 0 : std::max(slots.vertex_of(kind), -1);
    trial.is_rate = slots.is_rate(kind);
    trial.reads_value = std::binary_search(values.begin(), values.end(), slot);
    trial.reads_gradient = std::binary_search(gradients.begin(), gradients.end(), slot);
    for (int j = 0; j < slots.d && trial.reads_gradient; ++j) {
      by.push_back({Input::p, dsl::gradient_index(slot, j)});
    }
    if (trial.reads_value) by.push_back({Input::u, slot});
  }
  if (trials_.back().is_varied) by.clear();  // it is a derivative already
  return by;
}

/// For a slope, the gradients are those of the basis's derivative.
Basis Form::basis_of(int slot) const {
  if (is_on_nodes()) return {1, 1, {1}, {0}};
  const Slots slots = slots_of(context_.model);
  const Element& element = context_.rows.space().element();
  const std::vector<double> points = domain_->points_on(int{slots.is_beyond(slot)}, rule_.points);
  Basis basis = element.tabulate(points);
  for (int k = 0; k < basis.points * basis.nodes && slots.vertex_of(slot) >= 0; ++k) {
    basis.values[k] = k % basis.nodes == slots.vertex_of(slot) ? 1 : 0;
  }
  const int axis = slots.axis_of(slot);
  if (axis < 0) return basis;
  const std::vector<double> hessians = element.hessians(points);
  std::copy_n(&hessians[axis * basis.gradients.size()], basis.gradients.size(),
              basis.gradients.begin());
  return basis;
}

void Form::tabulate_trial(TrialFunction& trial) {
  const TrialFunction& first = trials_[0];
  const int kind = slots_of(context_.model).unvaried(trial.slot);
  if (&trial != &first && (kind == trial.unknown || trial.is_rate)) {
    trial.values = first.values;
    trial.gradients = first.gradients;
    trial.basis = first.basis;
    return;
  }
  TrialTables& tables = *trial_tables_.emplace_back(std::make_unique<TrialTables>());
  Basis& basis = tables.basis = basis_of(kind);
  const int size = basis.points * basis.nodes;
  for (int k = 0; k < size; ++k) {
    for (int e = 0; e < f_.dimension; ++e) {
      tables.contracted.twice.push_back(basis.gradients[e * size + k]);
    }
    tables.contracted.twice.push_back(basis.values[k]);
    if (k % basis.nodes == 0) basis.values[k] = 1;
  }
  trial.values = basis.values.data();
  trial.gradients = basis.gradients.data();
  trial.basis = tables.contracted.finish();
}

void Form::tabulate_test() {
  if (term_.quadrature == Quadrature::interpolated) {
    test_.twice = reference_mass(context_.rows.space().element());
  } else {
    const Basis basis = basis_of(term_.side == 0 ? 0 : slots_of(context_.model).beyond(0));
    const std::vector<double>& tested = f_.is_vector ? basis.gradients : basis.values;
    for (int a = 0; a < f_.nodes; ++a) {
      for (int k = 0; k < f_.outputs() * f_.points; ++k) {
        test_.twice.push_back(rule_.weights[k % f_.points] * tested[k * f_.nodes + a]);
      }
    }
  }
  for (double& entry : test_.twice) entry *= term_.sign;
  f_.test = test_.finish();
}

void Form::find_geometry() {
  f_.curved = domain_->is_curved();
  f_.sides = domain_->sides();
  if (f_.curved) own_geometry_ = domain_->geometry_at(rule_.points);
  f_.geometry = f_.curved ? own_geometry_.data() : domain_->geometry();
  if (!f_.curved) f_.shapes = domain_->shapes();
  if (!f_.curved || term_.quadrature != Quadrature::lumped) return;
  Lumping lumping(context_.rows.space());
  const int stride = f_.dimension * f_.dimension + 1;
  for (int place = 0; place < f_.size; ++place) {
    const std::vector<double>& weights = lumping.weights(domain_->item(place));
    double* geometry = &own_geometry_[static_cast<std::size_t>(place) * f_.geometry_of_side()];
    for (int q = 0; q < f_.points; ++q)
      geometry[(q + 1) * stride - 1] = weights[q] / rule_.weights[q];
  }
}

void Form::find_data(const dsl::Graph& graph) {
  const int d = context_.model.scope.dimension;
  f_.coordinates = (tape_.inputs() & dsl::mask(Input::x)) != 0 ? d : 0;
  f_.normals = (tape_.inputs() & dsl::mask(Input::normal)) != 0 ? d : 0;
  for (const dsl::Node node : graph.reachable(term_.nodes)) {
    if (graph[node].op != dsl::Op::variable || graph[node].variable.input != Input::field) continue;
    fields_.push_back(graph[node].variable.index);
    f_.field_slots = std::max(f_.field_slots, fields_.back() + 1);
  }
  f_.field_count = static_cast<int>(fields_.size());
  f_.fields = fields_.data();
}

/// On first use, since the terms of upwinding are often never used.
void Form::sample_data() {
  has_data_ = true;
  if (f_.channels() == 0) return;
  data_.resize(static_cast<std::size_t>(f_.size) * f_.channels() * f_.points);
  f_.data = data_.data();
  sample_point_data(context_, *domain_, rule_.points, f_, data_.data());
}

double* Form::prepare() {
  thread_local Array<double> scratch;
  if (!has_data_) sample_data();
  if (scratch.size() < scratch_size_) scratch.resize(scratch_size_);
  return scratch.data();
}

void Form::attach(const Sparsity& sparsity) {
  auto block = blocks_.begin();
  for (TrialFunction& trial : trials_) {
    if (trial.reads_value || trial.reads_gradient) trial.positions = sparsity.positions(*block++);
  }
}

void Form::refresh_parameters() { tape_.set_parameters(context_.model.parameters); }

void Form::refresh_fields() {
  const int first_shape = shape_fields_of(context_.model).first;
  if (std::any_of(fields_.begin(), fields_.end(), [&](int f) { return f < first_shape; })) {
    has_data_ = false;
  }
}

bool Form::is_shared() {
  if (!has_data_) sample_data();
  return shares_of_all().count() > 1;
}

const Shares& Form::shares_of_all() {
  shares_.divide(f_, {f_.size}, context_.rows);
  return shares_;
}

template <typename Work>
double Form::share(const Shares& shares, const Work& work) {
  double* const scratch = prepare();
  if (shares.count() == 1) return work(0, shares.of(0), scratch);
  std::vector<double> results(shares.count());
  on_workers([&](int worker) {
    if (worker < shares.count()) results[worker] = work(worker, shares.of(worker), prepare());
  });
  return *std::max_element(results.begin(), results.end());
}

void Form::add_vector(const StageState& state, double* sum) {
  if (f_.first_row >= 0) {
    prepare();
    return in_ranges(f_.size, least_nodes, [&](int, int begin, int end) {
      assembly_kernels_in_use().add_nodal_vector(f_, begin, end, state, sum);
    });
  }
  share(shares_of_all(), [&](int, Selection selection, double* scratch) {
    assembly_kernels_in_use().add_vector(f_, selection, state, scratch, sum);
    return 0.0;
  });
}

void Form::add_at_fixed_rows(const StageState& state, double* sum) {
  if (bordering_.empty()) return;
  bordering_shares_.divide(f_, select(bordering_), context_.rows);
  share(bordering_shares_, [&](int, Selection selection, double* scratch) {
    assembly_kernels_in_use().add_vector(f_, selection, state, scratch, sum);
    return 0.0;
  });
}

void Form::add_integral(const StageState& state, double* totals) {
  const bool on_cells = domain_->kind() == Domain::Kind::cells;
  const Selection counted = on_cells ? Selection{f_.size} : select(domain_->owned());
  assembly_kernels_in_use().add_integral(f_, counted, state, prepare(), totals);
}

double Form::add_matrix(const StageState& state, const MatrixTarget<float>& target) {
  return share(shares_of_all(), [&](int, Selection selection, double* scratch) {
    return assembly_kernels_in_use().add_matrix(f_, selection, state, scratch, target, {});
  });
}

double Form::add_matrix(const StageState& state, const MatrixTarget<double>& target) {
  return share(shares_of_all(), [&](int, Selection selection, double* scratch) {
    return assembly_kernels_in_use().add_exact_matrix(f_, selection, state, scratch, target, {});
  });
}

double Form::add_tempered_matrix(const StageState& state, const MatrixTarget<float>& target,
                                 bool afresh, double tangent_size) {
  if (!trials_[0].reads_gradient) return add_matrix(state, target);
  const std::size_t workers = shares_of_all().count();
  afresh = afresh || models_.size() != workers;
  models_.resize(workers);
  memory_.filled = std::exchange(remembered_stages_, state.stages) == state.stages && !afresh;
  if (!memory_.filled && std::isnormal(tangent_size)) memory_.scale = 1 / tangent_size;
  return share(shares_of_all(), [&](int worker, Selection selection, double* scratch) {
    const std::size_t batches = selection.size / (f_.width / state.stages) + 1;
    models_[worker].resize(batches * f_.width * f_.points * f_.dimension * (f_.dimension + 1));
    FluxMemory memory = memory_;
    memory.models = models_[worker].data();
    return assembly_kernels_in_use().add_matrix(f_, selection, state, scratch, target, memory);
  });
}

void Form::inspect(const StageState& state, BatchVisitor& visitor, int run, int runs) {
  const auto start = [&](std::int64_t i) { return static_cast<int>(i * f_.size / runs); };
  Selection selection{start(run + 1) - start(run)};
  selection.first = start(run);
  assembly_kernels_in_use().inspect(f_, selection, state, prepare(), visitor);
}

void Form::inspect_data(const StageState& state, BatchVisitor& visitor) {
  assembly_kernels_in_use().inspect(f_, {f_.channels() > 0 ? f_.size : 1}, state, prepare(),
                                    visitor);
}

std::vector<double> Form::position(const BatchView& batch, int index, int stages) const {
  const Space& space = context_.rows.space();
  const std::ptrdiff_t d = space.mesh().dimension;
  const int lane = std::min(index % batch.width, batch.lanes - 1);
  const int item = domain_->item(batch.first_cell + lane / stages);
  if (is_on_nodes()) return {&space.coordinates()[item * d], &space.coordinates()[item * d] + d};
  std::vector<MappedPoint> mapped(f_.points);
  CellMap(space.mesh(), rule_.points).map(item, mapped.data());
  const MappedPoint& point = mapped[index / batch.width];
  return {point.x.begin(), point.x.begin() + d};
}

}  // namespace paraflux
