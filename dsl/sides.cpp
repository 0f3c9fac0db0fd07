#include "dsl/sides.h"

#include <algorithm>
#include <set>

namespace paraflux::dsl {
namespace {

using Action = Step::Action;
using Steps = std::vector<Step>;

/// The first of the steps that give the operands of steps[last].
std::size_t start_of(const Steps& steps, std::size_t last) {
  std::size_t first = last;
  for (int missing = steps[last].count; missing > 0;) {
    const Step& step = steps[--first];
    missing += step.count - (step.action == Action::chain ? 2 : 1);
  }
  return first;
}

/// The steps [first, end), after the earlier statements that they need.
Steps with_statements(const Steps& steps, std::size_t first, std::size_t end) {
  std::set<std::string_view> needed;
  Steps reversed;
  bool keeps = true;
  for (std::size_t i = end; i-- > 0;) {
    const Step& step = steps[i];
    if (i + 1 == first) keeps = false;
    if (step.action == Action::assign) keeps = needed.erase(step.token.text) > 0;
    if (!keeps) continue;
    if (step.action == Action::name) needed.insert(step.token.text);
    reversed.push_back(step);
  }
  return {reversed.rbegin(), reversed.rend()};
}

}  // namespace

std::vector<Steps> cut_out_sides(Steps& steps,
                                 const std::function<bool(std::string_view)>& is_side) {
  const auto is_local = [&](std::size_t at) {
    return std::any_of(steps.data(), &steps[at], [&](const Step& step) {
      return step.action == Action::assign && step.token.text == steps[at].token.text;
    });
  };
  std::vector<Steps> arguments;
  Steps rest;
  for (std::size_t i = steps.size(); i-- > 0;) {
    const Step& step = steps[i];
    if (step.action != Action::call || step.count != 1 || !is_side(step.token.text) ||
        is_local(i)) {
      rest.push_back(step);
      continue;
    }
    rest.push_back({Action::side, step.token, static_cast<int>(arguments.size())});
    const std::size_t first = start_of(steps, i);
    arguments.push_back(with_statements(steps, first, i));
    i = first;
  }
  if (arguments.empty()) return {};
  std::reverse(rest.begin(), rest.end());
  steps = with_statements(rest, 0, rest.size());
  return arguments;
}

}  // namespace paraflux::dsl
