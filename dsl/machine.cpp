#include "dsl/machine.h"

#include <algorithm>

#include "dsl/function.h"
#include "dsl/scratch.h"

namespace paraflux::dsl {
namespace {

using Role = Column::Role;

static_assert(point_padding % max_lanes == 0);

// A block is as long as lets its columns fill three quarters of a 32 kB L1 cache.
constexpr int cached_doubles = 3072;
constexpr int shortest_block = 16;
constexpr int longest_block = 256;

constexpr std::array<double, longest_block> filled(double value) {
  std::array<double, longest_block> column{};
  for (double& entry : column) entry = value;
  return column;
}
alignas(64) constexpr std::array all_zeros = filled(0);
alignas(64) constexpr std::array all_ones = filled(1);

const double* input_array(const Points& points, Variable variable) {
  const int index = variable.index;
  switch (variable.input) {
    case Input::u:
      return points.values != nullptr ? points.values[index] : points.u;
    case Input::p:
      return points.gradients != nullptr ? points.gradients[index] : points.p[index];
    case Input::rate:
      return points.rate;
    case Input::t:
      return points.t;
    case Input::x:
      return points.x[index];
    case Input::normal:
      return points.normal[index];
    default:
      return points.fields[index];
  }
}

int padded(int count) { return (count + point_padding - 1) / point_padding * point_padding; }

/// The table of columns does not tell those that are only read from the others.
double* read_only(const double* column) { return const_cast<double*>(column); }

}  // namespace

Machine::Machine(Program program, const Graph& graph, const std::vector<int>& places,
                 const std::vector<Node>& calls, Isa isa)
    : program_(std::move(program)) {
  const std::vector<Column>& columns = program_.columns;
  const auto arrays = std::count_if(columns.begin(), columns.end(),
                                    [](Column c) { return c.role != Role::uniform; });
  const int fitting = cached_doubles / static_cast<int>(arrays) / max_lanes * max_lanes;
  block_ = std::clamp(fitting, shortest_block, longest_block);
  // An odd number of cache lines, so that columns fall in different cache sets.
  const int stride = (block_ / max_lanes | 1) * max_lanes;
  for (int c = 0; c < static_cast<int>(columns.size()); ++c) {
    const auto [role, index] = columns[c];
    const bool is_output = role == Role::value || role == Role::derivative;
    if (role == Role::input) inputs_.push_back({c, graph[index].variable});
    if (role == Role::uniform) uniforms_.push_back({c, places[index]});
    if (role == Role::scratch) scratch_.push_back({c, scratch_doubles_});
    if (is_output) outputs_.push_back({c, columns[c], scratch_doubles_});
    if (is_output || role == Role::scratch) scratch_doubles_ += stride;
  }
  const auto find = PARAFLUX_FOR_ISA(isa, find_kernel);
  for (auto* const list : {&program_.instructions, &program_.copies}) {
    for (Instruction& instruction : *list) {
      if (instruction.op != Op::call) instruction.kernel = find(instruction);
    }
  }
  pointers_ = columns.size();
  for (const CallSite& site : program_.sites) {
    const auto place = std::lower_bound(calls.begin(), calls.end(), site.node);
    functions_.push_back(static_cast<int>(place - calls.begin()));
    pointers_ = std::max(pointers_, columns.size() + site.arguments.size() + site.slopes.size());
  }
}

void Machine::run_call(const Instruction& step, const Call& call, double** columns,
                       int length) const {
  const CallSite& site = program_.sites[step.order];
  const auto padded_column = [&](int column) {
    std::fill(columns[column] + length, columns[column] + padded(length), 0.0);
    return columns[column];
  };
  double** const arguments = columns + program_.columns.size();
  double** const slopes = arguments + site.arguments.size();
  for (std::size_t k = 0; k < site.arguments.size(); ++k) arguments[k] = columns[site.arguments[k]];
  for (std::size_t k = 0; k < site.slopes.size(); ++k) {
    slopes[k] = site.slopes[k] == CallSite::unwanted ? nullptr : padded_column(site.slopes[k]);
  }
  call.functions[functions_[step.order]]->evaluate(
      length, arguments, padded_column(step.result.value), site.slopes.empty() ? nullptr : slopes);
}

bool Machine::vanishes(int derivative) const {
  return std::binary_search(program_.vanishing.begin(), program_.vanishing.end(), derivative);
}

void Machine::run(const Call& call) const {
  const Scratch scratch(scratch_doubles_ * sizeof(double) + pointers_ * sizeof(double*));
  auto* const memory = static_cast<double*>(scratch.data());
  auto** const columns = reinterpret_cast<double**>(memory + scratch_doubles_);
  columns[zeros_column] = read_only(all_zeros.data());
  columns[ones_column] = read_only(all_ones.data());
  for (const auto [column, offset] : scratch_) columns[column] = memory + offset;
  for (const auto [column, offset] : uniforms_) columns[column] = read_only(call.uniforms + offset);

  if (call.derivatives != nullptr) {
    for (const int index : program_.vanishing) {
      if (call.derivatives[index] != nullptr)
        std::fill_n(call.derivatives[index], padded(call.count), 0.0);
    }
  }
  for (int first = 0; first < call.count; first += block_) {
    for (const auto& [column, variable] : inputs_) {
      columns[column] = read_only(input_array(call.points, variable) + first);
    }
    for (const auto& [column, meaning, offset] : outputs_) {
      double* const* const list = meaning.role == Role::value ? call.values : call.derivatives;
      double* const array = list == nullptr ? nullptr : list[meaning.index];
      columns[column] = array == nullptr ? memory + offset : array + first;
    }
    const int length = std::min(block_, call.count - first);
    for (const Instruction& step : program_.instructions) {
      if (step.op == Op::call) {
        run_call(step, call, columns, length);
      } else {
        step.kernel(step, columns, length);
      }
    }
    // The copies fill the last outputs, in order.
    const OutputColumn* output = outputs_.data() + (outputs_.size() - program_.copies.size());
    for (const Instruction& copy : program_.copies) {
      if (columns[copy.result.value] != memory + output->offset) copy.kernel(copy, columns, length);
      ++output;
    }
  }
}

}  // namespace paraflux::dsl
