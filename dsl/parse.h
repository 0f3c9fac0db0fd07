// Turns the text of an expression into nodes of a graph.
#pragma once

#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "dsl/graph.h"
#include "dsl/table.h"

namespace paraflux::dsl {

/// A fault in a user's text. The message has the key, the line and column, and a caret.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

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
