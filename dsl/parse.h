// Turns the text of an expression into nodes of a graph.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "dsl/error.h"
#include "dsl/graph.h"
#include "dsl/table.h"

namespace paraflux::dsl {

/// The limits on one expression. Those on all of a problem's together are in dsl/graph.h.
constexpr int max_expression_length = 1'000'000;  // bytes
constexpr int max_nesting = 256;                  // brackets, calls, signs and exponents
constexpr int max_expanded_size = 100'000;        // scalar operations, each definition counted once

struct Source {
  std::string key;  // such as "equation.flux", for messages
  std::string text;
};

/// The names that a problem adds to the language.
struct Scope {
  int dimension = 1;
  std::map<std::string, Source> definitions;
  std::map<std::string, int> parameters;  // the index of Input::parameter
  std::map<std::string, int> fields;      // the index of Input::field
  std::map<std::string, std::shared_ptr<const Table>> tables;
  std::map<std::string, std::shared_ptr<const Function>> laws;  // a host's: see dsl/function.h
  /// Those of a system, by slot. While it is empty, `u` is slot 0 and `p` its gradient.
  std::vector<std::string> unknowns;
};

/// In a system, `u` and `p` are free names.
enum class Naming { single, system };

/// Refuses a name that is reserved, or that an expression could not spell.
void check_name(const std::string& key, const std::string& name, Naming naming = Naming::single);

/// Checks every definition, used or not: its syntax, names and shapes, and that there is no cycle.
void check_definitions(const Scope& scope);

/// Reading an input outside `allowed`, directly or through a definition, is an error.
Node parse_scalar(Graph& graph, const Scope& scope, const Source& source, InputMask allowed);

/// One node for each of the scope's dimensions.
std::vector<Node> parse_vector(Graph& graph, const Scope& scope, const Source& source,
                               InputMask allowed);

/// A scalar on an interface between two regions. `from(a)` is `a` in the first scope. `to(a)` is
/// `a` in the second, where unknown k of m has the slot m + k, and field f of n the index n + f.
/// Outside those two, names are the first scope's. Unknown k may be read there only if
/// continuous[k], and a definition only if the scopes do not differ in it.
Node parse_interface(Graph& graph, const Scope& from, const Scope& to, const Source& source,
                     InputMask allowed, const std::vector<bool>& continuous);

}  // namespace paraflux::dsl
