#include "lib/assembly/nodal_tape.h"

#include <algorithm>

namespace paraflux {
namespace {

using dsl::Input;

/// Sets each point to value(row, stage).
template <typename Value>
const double* fill(const RowPoints& points, int stages, NodalTape::Column& column,
                   const Value& value) {
  double* next = column.data();
  for (int k = 0; k < points.count; ++k) {
    const int first = points.chosen_stages != nullptr ? points.chosen_stages[k] : 0;
    const int end = points.chosen_stages != nullptr ? first + 1 : stages;
    for (int i = first; i < end; ++i) *next++ = value(points.rows[k], i);
  }
  return column.data();
}

}  // namespace

NodalTape::NodalTape(const FormContext& context, const dsl::Graph& graph,
                     const std::vector<dsl::Node>& outputs, int unknown)
    : context_(context),
      tape_(graph, outputs, std::vector<dsl::Variable>{{Input::u, unknown}}),
      unknown_(unknown),
      outputs_(static_cast<int>(outputs.size())) {
  for (const dsl::Node node : graph.reachable(outputs)) {
    if (graph[node].op != dsl::Op::variable) continue;
    const dsl::Variable read = graph[node].variable;
    if (read.input == Input::field) fields_.push_back(read.index);
    if (read.input == Input::u && read.index != unknown) other_unknowns_.push_back(read.index);
  }
  refresh_parameters();
}

const double* NodalTape::gather(const RowPoints& points, int stages, const double* vector,
                                Column& room) {
  if (points.chosen_stages == nullptr &&
      points.rows[points.count - 1] - points.rows[0] == points.count - 1) {
    return vector + std::ptrdiff_t{points.rows[0]} * stages;
  }
  return fill(points, stages, room,
              [&](std::ptrdiff_t row, int i) { return vector[row * stages + i]; });
}

void NodalTape::evaluate(const RowPoints& points, const StageState& state, const double* own,
                         Results& results) const {
  const RowMap& rows = context_.rows;
  const std::ptrdiff_t d = rows.space().mesh().dimension, s = state.stages;
  thread_local std::vector<Column> columns;
  thread_local std::vector<const double*> values, fields;
  columns.resize(std::max(columns.size(), other_unknowns_.size() + fields_.size() + d + 1));
  values.resize(std::max<std::size_t>(values.size(), rows.unknowns()));
  fields.resize(std::max(fields.size(), context_.fields.size()));
  auto room = columns.begin();
  const auto input = [&](const auto& value) { return fill(points, state.stages, *room++, value); };
  const auto reads = [&](Input kind) { return (tape_.inputs() & dsl::mask(kind)) != 0; };

  dsl::Points inputs;
  inputs.values = values.data();
  inputs.fields = fields.data();
  values[unknown_] = own;
  for (const int k : other_unknowns_) {
    values[k] =
        input([&](int row, int i) { return state.values[rows.row(rows.node_of(row), k) * s + i]; });
  }
  for (const int f : fields_) {
    fields[f] =
        input([&](int row, int) { return context_.fields[f].value_at_node(rows.node_of(row)); });
  }
  for (int axis = 0; reads(Input::x) && axis < d; ++axis) {
    inputs.x[axis] = input(
        [&](int row, int) { return rows.space().coordinates()[rows.node_of(row) * d + axis]; });
  }
  if (reads(Input::t)) inputs.t = input([&](int, int i) { return state.times[i]; });

  std::array<double*, most_outputs> value_rows{}, slope_rows{};
  for (int j = 0; j < outputs_; ++j) {
    value_rows[j] = results.values[j].data();
    slope_rows[j] = results.slopes[j].data();
  }
  const int count = points.count * (points.chosen_stages != nullptr ? 1 : state.stages);
  tape_.differentiate(count, inputs, value_rows.data(), slope_rows.data());
}

}  // namespace paraflux
