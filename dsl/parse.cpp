#include "dsl/parse.h"

#include <fmt/format.h>

#include <algorithm>

#include "dsl/algebra.h"
#include "dsl/message.h"
#include "dsl/scalar.h"
#include "dsl/syntax.h"

namespace paraflux::dsl {
namespace {

using Action = Step::Action;

constexpr int whole_vector = -1;
constexpr std::pair<std::string_view, Variable> variables[] = {
    {"u", {Input::u}},     {"p", {Input::p, whole_vector}},
    {"t", {Input::t}},     {"normal", {Input::normal, whole_vector}},
    {"x", {Input::x, 0}},  {"y", {Input::x, 1}},
    {"z", {Input::x, 2}},  {"x1", {Input::x, 0}},
    {"x2", {Input::x, 1}}, {"x3", {Input::x, 2}},
    {"x4", {Input::x, 3}}, {"x5", {Input::x, 4}},
    {"x6", {Input::x, 5}},
};

/// By Input.
constexpr std::string_view input_names[] = {"u",        "p",          "du/dt",   "t",
                                            "position", "the normal", "a field", "a parameter"};

/// Names that are far in spelling from what they mean here.
constexpr std::pair<std::string_view, std::string_view> hints[] = {
    {"ln", "write log"},
    {"e", "write exp(1), or define it"},
    {"grad", "the gradient of u is p"},
    {"time", "time is t"},
    {"T", "the solution is u, and time is t"},
};

std::optional<Variable> find_variable(std::string_view name) {
  for (const auto& [spelling, variable] : variables) {
    if (spelling == name) return variable;
  }
  return std::nullopt;
}

bool is_pi(std::string_view name) { return name == "pi" || name == "\u03C0"; }

bool is_function(std::string_view name) {
  return std::find(function_names().begin(), function_names().end(), name) !=
         function_names().end();
}

/// Why a name cannot be defined, or nothing if it can.
std::string name_fault(std::string_view name) {
  if (!is_identifier(name)) {
    return quoted(name) + " is not a name; use letters, digits and '_', and no digit first";
  }
  const bool taken = find_variable(name) || is_pi(name) || is_keyword(name);
  if (!taken && !is_function(name)) return "";
  return fmt::format("{} is {} of the expression language; choose another name", quoted(name),
                     taken ? "a reserved name" : "a function");
}

/// Runs the steps of an expression and of the definitions that it uses, each definition once. They
/// wait on a stack of its own, so a chain of them may be of any length.
class Expander {
 public:
  Expander(Graph& graph, const Scope& scope, InputMask allowed, long max_operations)
      : graph_(graph),
        scope_(scope),
        algebra_(graph, scope.dimension),
        allowed_(allowed),
        max_operations_(max_operations) {}

  /// `name` is that of the definition that the source is, if it is one.
  Value expand(const Source& source, std::string_view name = "") {
    if (const auto done = defined_.find(name); done != defined_.end()) return done->second.value;
    open(source, name);
    for (;;) {
      Frame& frame = frames_.back();
      if (frame.next < frame.steps.size()) {
        advance(frame);
        continue;
      }
      Value value = pop(1)[0];
      if (!frame.name.empty()) defined_[frame.name] = {value, frame.reads, true};
      frames_.pop_back();
      if (frames_.empty()) return value;
    }
  }

 private:
  struct Frame {
    const Source* source;
    std::string_view name;
    std::vector<Step> steps;
    std::size_t next = 0;
    std::map<std::string_view, Value> locals{};
    InputMask reads = 0;
  };
  struct Definition {
    Value value;
    InputMask reads = 0;
    bool complete = false;
  };

  void open(const Source& source, std::string_view name) {
    frames_.push_back({&source, name, parse_syntax(source)});
    if (!name.empty()) defined_[name] = {};
  }

  std::vector<Value> pop(int count) {
    std::vector<Value> values(std::make_move_iterator(stack_.end() - count),
                              std::make_move_iterator(stack_.end()));
    stack_.resize(stack_.size() - count);
    return values;
  }

  /// Runs the frame's next step, or opens the definition that the step has to wait for.
  void advance(Frame& frame) {
    const Step& step = frame.steps[frame.next];
    const std::string_view name = step.token.text;
    if (step.action == Action::name && frame.locals.count(name) + defined_.count(name) == 0) {
      const auto definition = scope_.definitions.find(std::string(name));
      if (definition != scope_.definitions.end()) return open(definition->second, name);
    }
    ++frame.next;
    try {
      run(frame, step);
    } catch (const Misuse& misuse) {
      fail_at(*frame.source, step.token.offset, misuse.what());
    } catch (const SizeError& error) {
      throw SizeError(frames_[0].source->key + ": " + error.what());
    }
    if (algebra_.operations() > max_operations_) {
      throw SizeError(fmt::format("{}: the expression expands to more than {} operations",
                                  frames_[0].source->key, max_operations_));
    }
  }

  void run(Frame& frame, const Step& step) {
    const std::string_view text = step.token.text;
    const std::vector<Value> operands = pop(step.count);
    switch (step.action) {
      case Action::number:
        return stack_.push_back({0, {graph_.constant(step.token.number)}});
      case Action::name:
        return stack_.push_back(resolve(frame, text));
      case Action::prefix:
        return stack_.push_back(algebra_.prefix(text, operands[0]));
      case Action::infix:
        return stack_.push_back(algebra_.infix(text, operands[0], operands[1]));
      case Action::chain:
        stack_.push_back(algebra_.infix(text, operands[0], operands[1]));
        return stack_.push_back(operands[1]);
      case Action::call:
        return stack_.push_back(call(frame, text, operands));
      case Action::list:
        return stack_.push_back(algebra_.list(operands));
      case Action::index:
        stack_.push_back(operands[0]);
        for (int i = 1; i < step.count; ++i)
          stack_.back() = algebra_.index(stack_.back(), operands[i]);
        return;
      case Action::assign:
        if (const std::string fault = name_fault(text); !fault.empty()) throw Misuse(fault);
        frame.locals[text] = operands[0];
    }
  }

  Value resolve(Frame& frame, std::string_view name) {
    if (const auto local = frame.locals.find(name); local != frame.locals.end()) {
      return local->second;
    }
    if (is_pi(name)) return {0, {graph_.constant(pi)}};
    if (const auto found = defined_.find(name); found != defined_.end()) {
      if (!found->second.complete) throw Misuse(describe_cycle(name));
      note_reads(frame, name, found->second.reads);
      return found->second.value;
    }
    const std::optional<Variable> variable = find_input(name);
    if (!variable) {
      if (!is_callable(name)) throw Misuse(describe_unknown(frame, name, "name"));
      throw Misuse(quoted(name) + " is a function; give its argument in round brackets");
    }
    note_reads(frame, name, mask(variable->input));
    if (variable->input == Input::x && variable->index >= scope_.dimension) {
      throw Misuse(
          fmt::format("{} is not a coordinate of a {}D mesh", quoted(name), scope_.dimension));
    }
    if (variable->index != whole_vector) return {0, {graph_.variable(*variable)}};
    Value vector{scope_.dimension > 1 ? 1 : 0, {}};
    for (int j = 0; j < scope_.dimension; ++j) {
      vector.nodes.push_back(graph_.variable({variable->input, j}));
    }
    return vector;
  }

  std::optional<Variable> find_input(std::string_view name) const {
    const std::string key(name);
    if (scope_.parameters.count(key) > 0)
      return Variable{Input::parameter, scope_.parameters.at(key)};
    if (scope_.fields.count(key) > 0) return Variable{Input::field, scope_.fields.at(key)};
    return find_variable(name);
  }

  bool is_callable(std::string_view name) const {
    return is_function(name) || scope_.tables.count(std::string(name)) > 0;
  }

  Value call(const Frame& frame, std::string_view name, const std::vector<Value>& arguments) {
    if (is_function(name)) return algebra_.call(name, arguments);
    const std::string key(name);
    if (is_callable(name)) return algebra_.lookup(name, scope_.tables.at(key), arguments);
    if (find_input(name) || is_pi(name) ||
        frame.locals.count(name) + scope_.definitions.count(key) > 0) {
      throw Misuse(quoted(name) +
                   " is not a function; drop the brackets, or write '*' to multiply");
    }
    throw Misuse(describe_unknown(frame, name, "function"));
  }

  /// Only the outermost expression is blamed: the definitions may serve other keys well.
  void note_reads(Frame& frame, std::string_view name, InputMask reads) const {
    frame.reads |= reads;
    const InputMask forbidden = reads & ~allowed_;
    if (frames_.size() > 1 || forbidden == 0) return;
    const std::string_view input = input_names[__builtin_ctz(forbidden)];
    throw Misuse(fmt::format("this key cannot depend on {}{}", input,
                             defined_.count(name) > 0 ? ", as " + quoted(name) + " does" : ""));
  }

  std::string describe_cycle(std::string_view name) const {
    constexpr int most_shown = 6;
    auto frame = std::find_if(frames_.begin(), frames_.end(),
                              [&](const Frame& f) { return f.name == name; });
    std::string path;
    for (int shown = 0; frame != frames_.end() && shown <= most_shown; ++frame, ++shown) {
      path += (shown < most_shown ? quoted(frame->name) : "...") + " -> ";
    }
    return "the definitions form a cycle: " + path + quoted(name);
  }

  std::string describe_unknown(const Frame& frame, std::string_view name,
                               const std::string& kind) const {
    const std::string problem = "unknown " + kind + " " + quoted(name);
    std::vector<std::string_view> known;
    const auto add_keys = [&](const auto& entries) {
      for (const auto& entry : entries) known.emplace_back(entry.first);
    };
    if (kind == "name") {
      add_keys(frame.locals);
      add_keys(scope_.definitions);
      add_keys(scope_.parameters);
      add_keys(scope_.fields);
      add_keys(variables);
      known.emplace_back("pi");
    }
    add_keys(scope_.tables);
    known.insert(known.end(), function_names().begin(), function_names().end());
    for (const auto& [spelling, hint] : hints) {
      if (spelling == name) return fmt::format("{}; {}", problem, hint);
    }
    const std::string_view guess = nearest(name, known);
    if (!guess.empty()) return problem + "; did you mean " + quoted(guess) + "?";
    return kind == "name" ? problem + "; give it a value under [define]" : problem;
  }

  Graph& graph_;
  const Scope& scope_;
  Algebra algebra_;
  InputMask allowed_;
  long max_operations_;
  std::vector<Frame> frames_;
  std::vector<Value> stack_;
  std::map<std::string_view, Definition> defined_;
};

/// Points at the operation that gave the value.
[[noreturn]] void refuse_shape(const Source& source, const std::string& wanted,
                               const Value& value) {
  fail_at(source, parse_syntax(source).back().token.offset,
          fmt::format("expected {}, but this gives {}", wanted, shape_name(value)));
}

}  // namespace

void check_name(const std::string& key, const std::string& name) {
  if (const std::string fault = name_fault(name); !fault.empty()) throw Error(key + ": " + fault);
}

void check_definitions(const Scope& scope) {
  Graph graph;
  Expander expander(graph, scope, ~InputMask{}, max_graph_size);
  for (const auto& [name, source] : scope.definitions) {
    check_name(source.key, name);
    expander.expand(source, name);
  }
}

Node parse_scalar(Graph& graph, const Scope& scope, const Source& source, InputMask allowed) {
  const Value value = Expander(graph, scope, allowed, max_expanded_size).expand(source);
  if (value.rank != 0) refuse_shape(source, "a scalar", value);
  return value.nodes[0];
}

std::vector<Node> parse_vector(Graph& graph, const Scope& scope, const Source& source,
                               InputMask allowed) {
  Value value = Expander(graph, scope, allowed, max_expanded_size).expand(source);
  if (value.rank == 0 && graph.constant_value(value.nodes[0]) == 0) {
    value.nodes.resize(scope.dimension, value.nodes[0]);  // 0 is also the zero vector
  } else if (value.rank != 1 && scope.dimension > 1) {
    refuse_shape(source, fmt::format("a vector of {} components, such as k * p", scope.dimension),
                 value);
  }
  return value.nodes;
}

}  // namespace paraflux::dsl
