#include "dsl/parse.h"

#include <fmt/format.h>

#include <algorithm>

#include "dsl/algebra.h"
#include "dsl/message.h"
#include "dsl/scalar.h"
#include "dsl/sides.h"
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
    {"time", "time is t"},
    {"T", "the solution is u, and time is t"},
};

Naming naming_of(const Scope& scope) {
  return scope.unknowns.empty() ? Naming::single : Naming::system;
}

std::optional<Variable> find_variable(std::string_view name, Naming naming) {
  if (naming == Naming::system && (name == "u" || name == "p")) return std::nullopt;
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

bool is_unreserved_function(std::string_view name) {
  return std::find(std::begin(unreserved_functions), std::end(unreserved_functions), name) !=
         std::end(unreserved_functions);
}

/// Whether both scopes have the name, each with a meaning of its own.
bool differs(const Scope& a, const Scope& b, const std::string& name) {
  const auto meaning = [&](const Scope& scope) -> std::string {
    if (scope.definitions.count(name) > 0) return "=" + scope.definitions.at(name).text;
    return scope.parameters.count(name) > 0 ? std::to_string(scope.parameters.at(name)) : "";
  };
  return !meaning(b).empty() && meaning(a) != meaning(b);
}

/// Why a name cannot be defined, or nothing if it can.
std::string name_fault(std::string_view name, Naming naming) {
  if (!is_identifier(name)) {
    return quoted(name) + " is not a name; use letters, digits and '_', and no digit first";
  }
  const bool taken = find_variable(name, naming) || is_pi(name) || is_keyword(name);
  if (!taken && !is_function(name)) return "";
  return fmt::format("{} is {} of the expression language; choose another name", quoted(name),
                     taken ? "a reserved name" : "a function");
}

class Expander;

/// What an expression on an interface reads outside from() and to(), and who expands those.
struct Interface {
  Expander& from;
  Expander& to;
  const Scope& second_scope;
  const std::vector<bool>& continuous;
};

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

  void set_interface(const Interface& interface) { interface_ = &interface; }

  /// Gives unknowns and fields the indices of an interface's second side.
  void read_second_side() {
    first_slot_ = std::max(1, static_cast<int>(scope_.unknowns.size()));
    first_field_ = static_cast<int>(scope_.fields.size());
  }

  /// Lets from() and to() pass, as a definition may be meant for an interface.
  void ignore_sides() { ignores_sides_ = true; }

  /// `name` is that of the definition that the source is, if it is one.
  Value expand(const Source& source, std::string_view name = "") {
    if (const auto done = defined_.find(name); done != defined_.end()) return done->second.value;
    open(source, name);
    return finish();
  }

 private:
  struct Frame {
    const Source* source;
    std::string_view name;
    std::vector<Step> steps;
    std::size_t next = 0;
    std::map<std::string_view, Value> locals{};
    InputMask reads = 0;
    std::vector<std::vector<Step>> side_arguments{};
  };
  struct Definition {
    Value value;
    InputMask reads = 0;
    bool complete = false;
  };

  void open(const Source& source, std::string_view name) {
    frames_.push_back({&source, name, parse_syntax(source)});
    if (!name.empty()) defined_[name] = {};
    if (interface_ == nullptr) return;
    Frame& frame = frames_.back();
    frame.side_arguments = cut_out_sides(frame.steps, [&](std::string_view function) {
      return (function == "from" || function == "to") && !is_users(function);
    });
  }

  Value finish() {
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
      const std::string key(name);
      if (interface_ != nullptr && differs(scope_, interface_->second_scope, key)) {
        fail_at(*frame.source, step.token.offset,
                fmt::format("{} differs between the two regions; write from({}) or to({})",
                            quoted(name), name, name));
      }
      const auto definition = scope_.definitions.find(key);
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
    const std::vector<Value> operands = pop(step.action == Action::side ? 0 : step.count);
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
      case Action::side: {
        Expander& side = text == "from" ? interface_->from : interface_->to;
        side.frames_.push_back({frame.source, "", std::move(frame.side_arguments[step.count])});
        return stack_.push_back(side.finish());
      }
      case Action::list:
        return stack_.push_back(algebra_.list(operands));
      case Action::index:
        stack_.push_back(operands[0]);
        for (int i = 1; i < step.count; ++i)
          stack_.back() = algebra_.index(stack_.back(), operands[i]);
        return;
      case Action::assign:
        if (const std::string fault = name_fault(text, naming_of(scope_)); !fault.empty()) {
          throw Misuse(fault);
        }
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
    const auto [input, index] = *variable;
    if (interface_ != nullptr && (input == Input::u || input == Input::p) &&
        !interface_->continuous.at(input == Input::u ? index : 0)) {
      throw Misuse(
          fmt::format("{} has a value on each side of the interface; write from({}) or to({})",
                      quoted(name), name, name));
    }
    const int first = input == Input::u       ? first_slot_
                      : input == Input::p     ? gradient_index(first_slot_, 0)
                      : input == Input::field ? first_field_
                                              : 0;
    if (index != whole_vector) return {0, {graph_.variable({input, first + index})}};
    Value vector{scope_.dimension > 1 ? 1 : 0, {}};
    for (int j = 0; j < scope_.dimension; ++j) {
      vector.nodes.push_back(graph_.variable({input, first + j}));
    }
    return vector;
  }

  std::optional<Variable> find_input(std::string_view name) const {
    const std::string key(name);
    if (scope_.parameters.count(key) > 0)
      return Variable{Input::parameter, scope_.parameters.at(key)};
    if (scope_.fields.count(key) > 0) return Variable{Input::field, scope_.fields.at(key)};
    const std::vector<std::string>& unknowns = scope_.unknowns;
    const auto unknown = std::find(unknowns.begin(), unknowns.end(), name);
    if (unknown == unknowns.end()) return find_variable(name, naming_of(scope_));
    return Variable{Input::u, static_cast<int>(unknown - unknowns.begin())};
  }

  bool is_users(std::string_view name) const {
    const std::string key(name);
    return find_input(name) ||
           scope_.definitions.count(key) + scope_.tables.count(key) + scope_.laws.count(key) > 0;
  }

  bool is_callable(std::string_view name) const {
    return is_function(name) || is_unreserved_function(name) ||
           scope_.tables.count(std::string(name)) + scope_.laws.count(std::string(name)) > 0;
  }

  Value call(Frame& frame, std::string_view name, const std::vector<Value>& arguments) {
    if (is_function(name)) return algebra_.call(name, arguments);
    const std::string key(name);
    if (scope_.tables.count(key) > 0)
      return algebra_.lookup(name, scope_.tables.at(key), arguments);
    if (scope_.laws.count(key) > 0) return algebra_.law(name, scope_.laws.at(key), arguments);
    if (find_input(name) || is_pi(name) ||
        frame.locals.count(name) + scope_.definitions.count(key) > 0) {
      throw Misuse(quoted(name) +
                   " is not a function; drop the brackets, or write '*' to multiply");
    }
    if (name == "from" || name == "to") return misplaced_side(name, arguments);
    if (name == "grad") {
      Value gradient = algebra_.gradient(arguments);
      note_reads(frame, name,
                 graph_.inputs(arguments[0].nodes[0]) & mask(Input::u) ? mask(Input::p) : 0);
      return gradient;
    }
    if (is_unreserved_function(name)) return algebra_.call(name, arguments);
    throw Misuse(describe_unknown(frame, name, "function"));
  }

  Value misplaced_side(std::string_view name, const std::vector<Value>& arguments) const {
    if (arguments.size() != 1) {
      throw Misuse(fmt::format("{} takes 1 argument, not {}", quoted(name), arguments.size()));
    }
    if (ignores_sides_) return arguments[0];
    throw Misuse(quoted(name) +
                 " can stand only in the flow of an interface, and not inside 'from' or 'to'");
  }

  /// Only the outermost expression is blamed: the definitions may serve other keys well.
  void note_reads(Frame& frame, std::string_view name, InputMask reads) const {
    frame.reads |= reads;
    const InputMask forbidden = reads & ~allowed_;
    if (frames_.size() > 1 || forbidden == 0) return;
    std::string_view input = input_names[__builtin_ctz(forbidden)];
    if (!scope_.unknowns.empty() && input == "u") input = "an unknown";
    if ((!scope_.unknowns.empty() || name == "grad") && input == "p") input = "a gradient";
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
      known.insert(known.end(), scope_.unknowns.begin(), scope_.unknowns.end());
      for (const auto& [spelling, variable] : variables) {
        if (find_variable(spelling, naming_of(scope_))) known.push_back(spelling);
      }
      known.emplace_back("pi");
    }
    add_keys(scope_.tables);
    add_keys(scope_.laws);
    known.insert(known.end(), function_names().begin(), function_names().end());
    if (kind == "function") {
      known.insert(known.end(), std::begin(unreserved_functions), std::end(unreserved_functions));
    }
    if (!scope_.unknowns.empty() && (name == "u" || name == "p" || name == "T")) {
      return fmt::format("{0}; in a system, write an unknown's name, such as {1}, or grad({1})",
                         problem, scope_.unknowns[0]);
    }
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
  const Interface* interface_ = nullptr;
  int first_slot_ = 0;
  int first_field_ = 0;
  bool ignores_sides_ = false;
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

void check_name(const std::string& key, const std::string& name, Naming naming) {
  const std::string fault = name_fault(name, naming);
  if (!fault.empty()) throw Error(key + ": " + fault);
}

void check_definitions(const Scope& scope) {
  Graph graph;
  Expander expander(graph, scope, ~InputMask{}, max_graph_size);
  expander.ignore_sides();
  for (const auto& [name, source] : scope.definitions) {
    check_name(source.key, name, naming_of(scope));
    expander.expand(source, name);
  }
}

Node parse_scalar(Graph& graph, const Scope& scope, const Source& source, InputMask allowed) {
  const Value value = Expander(graph, scope, allowed, max_expanded_size).expand(source);
  if (value.rank != 0) refuse_shape(source, "a scalar", value);
  return value.nodes[0];
}

Node parse_interface(Graph& graph, const Scope& from, const Scope& to, const Source& source,
                     InputMask allowed, const std::vector<bool>& continuous) {
  Expander first(graph, from, allowed, max_expanded_size);
  Expander second(graph, to, allowed, max_expanded_size);
  second.read_second_side();
  const Interface interface { first, second, to, continuous };
  Expander outside(graph, from, allowed, max_expanded_size);
  outside.set_interface(interface);
  const Value value = outside.expand(source);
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
