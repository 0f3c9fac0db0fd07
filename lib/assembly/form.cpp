#include "lib/assembly/form.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/fem/geometry.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

/// [cell][point][the inverse map, then the measure]
Array<double> map_cells(const Mesh& mesh, const CellSet& cell_set,
                        const std::vector<double>& points) {
  const int d = mesh.dimension;
  const CellMap map(mesh, points);
  std::vector<MappedPoint> mapped(points.size() / d);
  std::array<double, max_dimension> normal{};
  Array<double> geometry(cell_set.cells.size() * mapped.size() * (d * d + 1));
  double* next = geometry.data();
  for (const int cell : cell_set.cells) {
    map.map(cell, mapped.data());
    for (const MappedPoint& point : mapped) {
      for (int i = 0; i < d * d; ++i) *next++ = point.inverse[i];
      *next++ = cell_set.side == CellSet::whole_cell
                    ? point.volume
                    : facet_measure(point, d, cell_set.side, normal.data());
    }
  }
  return geometry;
}

Selection select(const std::vector<int>& members) {
  return {static_cast<int>(members.size()), members.data()};
}

}  // namespace

CellSet::CellSet(const RowMap& rows, std::vector<int> members, bool is_curved, int facet)
    : cells(std::move(members)), curved(is_curved), side(facet) {
  const Space& space = rows.space();
  const Mesh& mesh = space.mesh();
  if (!curved) geometry = map_cells(mesh, *this, std::vector<double>(mesh.dimension, 0.0));
  const int n = space.element().size(), first_fixed = rows.halo().size();
  for (int place = 0; place < static_cast<int>(cells.size()); ++place) {
    const int* nodes = &rows.cell_rows(0)[static_cast<std::size_t>(cells[place]) * n];
    if (mesh.cell_owner(cells[place]) == space.comm().rank()) owned.push_back(place);
    if (*std::max_element(nodes, nodes + n) >= first_fixed) bordering.push_back(place);
  }
}

Form::Form(FormContext& context, std::shared_ptr<const CellSet> cell_set, Rule rule,
           const FormTerm& term)
    : context_(context),
      cell_set_(std::move(cell_set)),
      rule_(std::move(rule)),
      key_(term.key),
      tape_(context.model.graph, term.nodes, rule_.dimension),
      basis_(context.space.element().tabulate(rule_.points)) {
  const auto reads = [&](dsl::Input input) { return (tape_.inputs() & dsl::mask(input)) != 0; };
  f_.dimension = rule_.dimension;
  f_.nodes = basis_.nodes;
  f_.points = rule_.size();
  f_.width = 32 * std::clamp(6 / f_.points, 1, 4);  // enough points to pay for the tape's dispatch
  f_.is_vector = term.kind == FormTerm::Kind::vector;
  f_.is_coefficient = term.kind == FormTerm::Kind::coefficient;
  f_.tape = &tape_;
  f_.reads_u = reads(dsl::Input::u);
  f_.reads_p = reads(dsl::Input::p);
  f_.reads_rate = reads(dsl::Input::rate);
  f_.reads_t = reads(dsl::Input::t);
  f_.reads_x = reads(dsl::Input::x);
  f_.reads_normal = reads(dsl::Input::normal);
  f_.fields = reads(dsl::Input::field) ? static_cast<int>(context.fields.size()) : 0;
  field_slots_.resize(f_.fields);
  f_.field_slots = field_slots_.data();

  f_.size = static_cast<int>(cell_set_->cells.size());
  f_.cells = cell_set_->cells.data();
  f_.cell_nodes = context.rows.cell_rows(0).data();
  f_.curved = cell_set_->curved;
  if (f_.curved) curved_geometry_ = map_cells(context.space.mesh(), *cell_set_, rule_.points);
  f_.geometry = f_.curved ? curved_geometry_.data() : cell_set_->geometry.data();

  tabulate(term.kind == FormTerm::Kind::negated ? -1 : 1);
  sample_data();
  tape_.set_parameters(context.model.parameters);
  context.scratch.resize(std::max(context.scratch.size(), context.kernels.scratch_size(f_)));
}

void Form::tabulate(double sign) {
  const int d = f_.dimension, n = f_.nodes, points = f_.points;
  values_ = basis_.values;
  for (int q = 0; q < points; ++q) values_[q * n] = 1;

  const std::vector<double>& tested = f_.is_vector ? basis_.gradients : basis_.values;
  for (int a = 0; a < n; ++a) {
    for (int k = 0; k < f_.outputs() * points; ++k) {
      test_.push_back(sign * rule_.weights[k % points] * tested[k * n + a]);
    }
  }
  test_float_.assign(test_.begin(), test_.end());
  for (int k = 0; k < points * n; ++k) {
    for (int e = 0; e < d; ++e) trial_.push_back(basis_.gradients[e * points * n + k]);
    trial_.push_back(basis_.values[k]);
  }
  f_.values = values_.data();
  f_.gradients = basis_.gradients.data();
  f_.test = test_.data();
  f_.test_float = test_float_.data();
  f_.trial = trial_.data();
}

void Form::sample_data() {
  if (f_.channels() == 0) return;
  const int d = f_.dimension, points = f_.points;
  data_.resize(cell_set_->cells.size() * f_.channels() * points);
  f_.data = data_.data();
  const CellMap map(context_.space.mesh(), rule_.points);
  std::vector<MappedPoint> mapped(points);
  std::array<double, max_dimension> normal{};
  double* block = data_.data();
  for (const int cell : cell_set_->cells) {
    map.map(cell, mapped.data());
    for (int q = 0; q < points; ++q) {
      int channel = 0;
      const auto put = [&](double value) { block[channel++ * points + q] = value; };
      if (f_.reads_x) std::for_each_n(mapped[q].x.begin(), d, put);
      if (f_.reads_normal) {
        facet_measure(mapped[q], d, cell_set_->side, normal.data());
        std::for_each_n(normal.begin(), d, put);
      }
      for (int i = 0; i < f_.fields; ++i) {
        put(context_.fields[i].value(cell, basis_, q, mapped[q].x.data()));
      }
    }
    block += f_.channels() * points;
  }
}

void Form::refresh() {
  tape_.set_parameters(context_.model.parameters);
  if (f_.fields > 0) sample_data();
}

void Form::add_vector(const StageState& state, double* sum) {
  context_.kernels.add_vector(f_, {f_.size}, state, context_.scratch.data(), sum);
}

void Form::add_at_fixed_nodes(const StageState& state, double* sum) {
  context_.kernels.add_vector(f_, select(cell_set_->bordering), state, context_.scratch.data(),
                              sum);
}

void Form::add_integral(const StageState& state, double* totals) {
  context_.kernels.add_integral(f_, select(cell_set_->owned), state, context_.scratch.data(),
                                totals);
}

double Form::add_matrix(const StageState& state, const MatrixTarget& target) {
  return context_.kernels.add_matrix(f_, state, context_.scratch.data(), target, {});
}

double Form::add_tempered_matrix(const StageState& state, const MatrixTarget& target, bool afresh,
                                 double tangent_size) {
  const std::size_t batches = f_.size / (f_.width / state.stages) + 1;
  models_.resize(batches * f_.width * f_.points * f_.dimension * (f_.dimension + 1));
  memory_.models = models_.data();
  memory_.filled = std::exchange(remembered_stages_, state.stages) == state.stages && !afresh;
  if (!memory_.filled && std::isnormal(tangent_size)) memory_.scale = 1 / tangent_size;
  return context_.kernels.add_matrix(f_, state, context_.scratch.data(), target, memory_);
}

void Form::inspect(const StageState& state, BatchVisitor& visitor) {
  context_.kernels.inspect(f_, state, context_.scratch.data(), visitor);
}

std::vector<double> Form::position(const BatchView& batch, int index, int stages) const {
  const int lane = std::min(index % batch.width, batch.lanes - 1);
  return position(batch.first_cell + lane / stages, index / batch.width);
}

std::vector<double> Form::position(int place, int point) const {
  std::vector<MappedPoint> mapped(f_.points);
  CellMap(context_.space.mesh(), rule_.points).map(cell_set_->cells[place], mapped.data());
  return {mapped[point].x.begin(), mapped[point].x.begin() + f_.dimension};
}

void Form::evaluate_on_cell(int place, double* values) {
  const double* channel = data_.data() + std::ptrdiff_t{place} * f_.channels() * f_.points;
  dsl::Points points;
  for (int i = 0; f_.reads_x && i < f_.dimension; ++i, channel += f_.points) points.x[i] = channel;
  for (int i = 0; i < f_.fields; ++i, channel += f_.points) field_slots_[i] = channel;
  points.fields = field_slots_.data();
  tape_.evaluate(f_.points, points, &values);
  for (int q = 0; q < f_.points; ++q) {
    if (values[q] >= 0 && std::isfinite(values[q])) continue;
    refuse("{}: the capacity is {} at x = [{:.6g}], but must be finite and not negative", key_,
           values[q], fmt::join(position(place, q), ", "));
  }
}

void Form::add_constant_mass(const Sparsity& sparsity, double* entries) {
  const int n = f_.nodes, points = f_.points, stride = f_.dimension * f_.dimension + 1;
  const bool uniform = f_.channels() == 0 && !f_.curved;  // one matrix serves all cells
  Array<double> coefficient(points);
  std::vector<double> matrix(static_cast<std::size_t>(n) * n);
  for (int place = 0; place < f_.size; ++place) {
    const double* measure =
        f_.geometry + (std::ptrdiff_t{place} * (f_.curved ? points : 1) + 1) * stride - 1;
    if (place == 0 || !uniform) {
      evaluate_on_cell(place, coefficient.data());
      std::fill(matrix.begin(), matrix.end(), 0.0);
      for (int q = 0; q < points; ++q) {
        const double weight = coefficient[q] * (f_.curved ? measure[q * stride] : 1.0);
        for (int a = 0; a < n; ++a) {
          const double factor = weight * test_[a * points + q];
          for (int b = 0; b < n; ++b) matrix[a * n + b] += factor * basis_.values[q * n + b];
        }
      }
    }
    const double factor = f_.curved ? 1.0 : *measure;
    const int cell = cell_set_->cells[place];
    const std::uint16_t* positions = &sparsity.positions[cell * matrix.size()];
    for (int a = 0; a < n; ++a) {
      double* row = entries + sparsity.pattern.starts[f_.cell_nodes[cell * n + a]];
      for (int k = a * n; k < (a + 1) * n; ++k) row[positions[k]] += factor * matrix[k];
    }
  }
}

}  // namespace paraflux
