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
};

/// Refuses a name that is reserved, or that an expression could not spell.
void check_name(const std::string& key, const std::string& name);

/// Checks every definition, used or not: its syntax, names and shapes, and that there is no cycle.
void check_definitions(const Scope& scope);

/// Reading an input outside `allowed`, directly or through a definition, is an error.
Node parse_scalar(Graph& graph, const Scope& scope, const Source& source, InputMask allowed);

/// One node for each of the scope's dimensions.
std::vector<Node> parse_vector(Graph& graph, const Scope& scope, const Source& source,
                               InputMask allowed);

}  // namespace paraflux::dsl
