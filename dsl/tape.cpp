#include "dsl/tape.h"

#include <algorithm>

#include "dsl/program.h"
#include "dsl/scalar.h"

namespace paraflux::dsl {
namespace {

using Role = Column::Role;

static_assert(point_padding % max_lanes == 0);

// A block is as long as lets its columns fill three quarters of a 32 kB L1 cache.
constexpr int cached_doubles = 3072;
constexpr int shortest_block = 16;
constexpr int longest_block = 256;

struct alignas(64) CacheLine {
  std::array<double, max_lanes> numbers;
};

const double* input_array(const Points& points, Variable variable) {
  switch (variable.input) {
    case Input::u:
      return points.u;
    case Input::p:
      return points.p[variable.index];
    case Input::rate:
      return points.rate;
    case Input::t:
      return points.t;
    case Input::x:
      return points.x[variable.index];
    case Input::normal:
      return points.normal[variable.index];
    default:
      return points.fields[variable.index];
  }
}

/// A program with its memory.
class Machine {
 public:
  Machine(Program program, const Graph& graph) : program_(std::move(program)) {
    const std::vector<Column>& columns = program_.columns;
    const auto arrays = std::count_if(columns.begin(), columns.end(),
                                      [](Column c) { return c.role != Role::uniform; });
    const int fitting = cached_doubles / static_cast<int>(arrays) / max_lanes * max_lanes;
    block_ = std::clamp(fitting, shortest_block, longest_block);
    const int stride = block_ / max_lanes | 1;  // odd, so that columns fall in different cache sets
    for (int c = 0; c < static_cast<int>(columns.size()); ++c) {
      const auto [role, index] = columns[c];
      const int home = static_cast<int>(memory_.size());
      homes_.push_back(home);
      if (role == Role::input) {
        inputs_.push_back({c, graph[index].variable});
        continue;
      }
      if (role == Role::value || role == Role::derivative)
        outputs_.push_back({c, columns[c], home});
      CacheLine line{};
      if (role == Role::ones) line.numbers.fill(1);
      memory_.resize(home + (role == Role::uniform ? 1 : stride), line);
    }
    columns_.resize(columns.size());
    bind();
  }

  /// Points the columns at this machine's own memory.
  void bind() {
    for (std::size_t c = 0; c < columns_.size(); ++c) {
      if (program_.columns[c].role != Role::input) columns_[c] = own(homes_[c]);
    }
  }

  /// values[n] is the value of the uniform node n.
  void set_uniforms(const std::vector<double>& values, Isa isa) {
    for (std::size_t c = 0; c < columns_.size(); ++c) {
      const auto [role, index] = program_.columns[c];
      if (role == Role::uniform) *columns_[c] = values[index];
    }
    const auto find = PARAFLUX_FOR_ISA(isa, find_kernel);
    for (auto* const list : {&program_.instructions, &program_.copies}) {
      for (Instruction& instruction : *list) {
        const Operand& second = instruction.operands[1];
        instruction.kernel =
            find(instruction, second.kind == Kind::uniform ? *columns_[second.value] : 0);
      }
    }
  }

  void run(int count, const Points& points, double* const* values, double* const* derivatives) {
    double** const columns = columns_.data();
    for (int first = 0; first < count; first += block_) {
      for (const auto& [column, variable] : inputs_) {
        columns[column] = const_cast<double*>(input_array(points, variable)) + first;  // only read
      }
      for (const auto& [column, meaning, home] : outputs_) {
        double* const* const list = meaning.role == Role::value ? values : derivatives;
        double* const array = list == nullptr ? nullptr : list[meaning.index];
        columns[column] = array == nullptr ? own(home) : array + first;
      }
      const int length = std::min(block_, count - first);
      for (const Instruction& step : program_.instructions) step.kernel(step, columns, length);
      for (const Instruction& copy : program_.copies) {
        const int column = copy.result.value;
        if (columns[column] != own(homes_[column])) copy.kernel(copy, columns, length);
      }
    }
  }

  int instruction_count() const { return static_cast<int>(program_.instructions.size()); }

 private:
  struct InputColumn {
    int column;
    Variable variable;
  };
  struct OutputColumn {
    int column;
    Column meaning;
    int home;  // where it goes when the caller skips it
  };

  double* own(int home) { return memory_[home].numbers.data(); }

  Program program_;
  int block_ = 0;
  std::vector<CacheLine> memory_;
  std::vector<int> homes_;  // [column]: its first line of memory_
  std::vector<double*> columns_;
  std::vector<InputColumn> inputs_;
  std::vector<OutputColumn> outputs_;
};

}  // namespace

struct Tape::State {
  std::shared_ptr<const Expressions> expressions;  // also keeps the tables alive
  Isa isa;
  InputMask inputs;
  std::vector<Node> uniform_nodes;
  std::vector<double> uniform_values;  // [node]
  Machine for_values, for_derivatives;
};

Tape::Tape(const Graph& graph, const std::vector<Node>& outputs, int dimension, Isa isa) {
  const auto expressions = std::make_shared<Expressions>(optimize(graph, outputs));
  Graph& own = expressions->graph;
  const Node zero = own.constant(0);
  InputMask inputs = 0;
  for (const Node root : expressions->roots) inputs |= own.inputs(root);
  std::vector<Node> uniform = own.reachable(expressions->roots);
  uniform.erase(
      std::remove_if(uniform.begin(), uniform.end(), [&](Node n) { return !own.is_uniform(n); }),
      uniform.end());
  state_ = std::make_unique<State>(
      State{expressions, isa, inputs, std::move(uniform), std::vector<double>(own.size()),
            Machine(compile(*expressions, zero, dimension, false), own),
            Machine(compile(*expressions, zero, dimension, true), own)});
  set_parameters({});
}

Tape::Tape(const Tape& other) : state_(std::make_unique<State>(*other.state_)) {
  state_->for_values.bind();
  state_->for_derivatives.bind();
}

Tape::Tape(Tape&& other) noexcept = default;
Tape& Tape::operator=(const Tape& other) { return *this = Tape(other); }
Tape& Tape::operator=(Tape&& other) noexcept = default;
Tape::~Tape() = default;

void Tape::set_parameters(const std::vector<double>& parameters) {
  std::vector<double>& values = state_->uniform_values;
  for (const Node node : state_->uniform_nodes) {
    values[node] = evaluate_uniform(state_->expressions->graph[node], values, parameters);
  }
  state_->for_values.set_uniforms(values, state_->isa);
  state_->for_derivatives.set_uniforms(values, state_->isa);
}

InputMask Tape::inputs() const { return state_->inputs; }

int Tape::instruction_count() const { return state_->for_values.instruction_count(); }

void Tape::evaluate(int count, const Points& points, double* const* values) {
  state_->for_values.run(count, points, values, nullptr);
}

void Tape::differentiate(int count, const Points& points, double* const* values,
                         double* const* derivatives) {
  state_->for_derivatives.run(count, points, values, derivatives);
}

}  // namespace paraflux::dsl
