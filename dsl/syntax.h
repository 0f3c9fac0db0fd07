// The grammar: turns text into a syntax tree, flattened in postfix order so that walking it needs
// no recursion.
#pragma once

#include <vector>

#include "dsl/token.h"

namespace paraflux::dsl {

/// Takes `count` values off a stack, and puts one back.
struct Step {
  enum class Action {
    number,
    name,
    prefix,
    infix,
    chain,  // a comparison that also puts its right operand back, for the next one
    call,
    list,
    index,
    assign,  // puts nothing back
    side,    // from(a) or to(a) on an interface; `count` is the place of `a` among the arguments
  };
  Action action;
  Token token;
  int count = 0;
};

/// Steps that leave exactly one value.
std::vector<Step> parse_syntax(const Source& source);

}  // namespace paraflux::dsl
