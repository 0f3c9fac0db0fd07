// What a run has come to, for people and for programs. Every rank must ask.
#pragma once

#include <string>

#include "examples/cli/client.h"
#include "examples/cli/json.h"

namespace cli {

std::string summary_text(const client::Solver& solver, bool with_phases);

/// Adds the members that follow "status".
void add_summary(JsonObject& json, const client::Solver& solver);

}  // namespace cli
