// Runs a program over points, block by block, in the calling thread's scratch memory.
#pragma once

#include <vector>

#include "dsl/program.h"
#include "dsl/tape.h"

namespace paraflux::dsl {

/// The arguments of one evaluation.
struct Call {
  int count;
  const Points& points;
  double* const* values;
  double* const* derivatives;
  const double* uniforms;
  const std::shared_ptr<const Function>* functions;  // bound to their settings
};

/// It does not change once it is made.
class Machine {
 public:
  /// places[node] is where Call::uniforms has the value of a uniform node. `calls` are the nodes
  /// of Call::functions.
  Machine(Program program, const Graph& graph, const std::vector<int>& places,
          const std::vector<Node>& calls, Isa isa);

  void run(const Call& call) const;

  bool vanishes(int derivative) const;
  int instruction_count() const { return static_cast<int>(program_.instructions.size()); }

 private:
  struct Binding {
    int column;
    int offset;  // in the scratch memory, or in the uniforms
  };
  struct InputColumn {
    int column;
    Variable variable;
  };
  struct OutputColumn {
    int column;
    Column meaning;
    int offset;  // in the scratch memory, for when the caller skips it
  };

  void run_call(const Instruction& step, const Call& call, double** columns, int length) const;

  Program program_;
  std::vector<int> functions_;  // [site]: the place in Call::functions
  std::size_t pointers_ = 0;    // to all columns, and to the arguments and slopes of one call
  int block_ = 0;               // points
  int scratch_doubles_ = 0;     // of all columns
  std::vector<Binding> scratch_, uniforms_;
  std::vector<InputColumn> inputs_;
  std::vector<OutputColumn> outputs_;
};

}  // namespace paraflux::dsl
