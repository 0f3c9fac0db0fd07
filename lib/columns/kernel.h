// One attempt at a step of Radau IIA on a line of linear elements, for one column or a register
// full.
//
// The kernels are compiled for each instruction set, so these types are plain. An array of a kernel
// is [stage][node][lane]. A column gets the same bits alone and in any lane.
#pragma once

#include <cstddef>

#include "dsl/tape.h"

namespace paraflux::columns {

constexpr int most_stages = 4, most_lanes = 8;

/// Where an amount is booked. The first two are also the indices of the ends.
enum Account { left_end, right_end, source, accounts, no_account = accounts };

/// Data of the mesh, repeated for each stage, and in `wide` for each lane too.
struct MeshData {
  const double *narrow = nullptr, *wide = nullptr;
};

/// A field of a term's tape.
struct TermInput {
  enum class Kind { mesh, uniform, field, time } kind = Kind::mesh;
  int index = 0;  // in Attempt::uniforms, or of the first value in Attempt::fields
  MeshData mesh;
};

/// An output of a term's tape, and the factors with which it enters the equations of the two nodes.
struct TermOutput {
  double factors[2] = {};
  bool reads[2] = {};  // the values of those nodes
};

/// A term of the weak form on a run of cells, or of nodes. The slots of its tape are the values at
/// the left and the right node, and it is differentiated by them.
struct LineTerm {
  enum class Target {
    space,
    storage,
    dirichlet,
    watch,  // positive in a cell that needs upwinding
  } target = Target::space;
  enum class Holds { always, without_upwinding, with_upwinding } holds = Holds::always;
  Account account = no_account;
  const dsl::Tape* tape = nullptr;
  int first = 0, count = 0;
  int slots = 2;  // 1 on nodes
  const TermInput* inputs = nullptr;
  int input_count = 0;
  TermOutput outputs[2];
  int output_count = 0;
  bool is_flux = false;  // then two more outputs are the least and the largest df/dp in the cell
};

/// Radau IIA, and the constants of its error estimate.
struct Method {
  int stages = 0;
  double inverse[most_stages][most_stages] = {};  // of A
  double b[most_stages] = {}, c[most_stages] = {};
  double start_slope[most_stages] = {};  // of the polynomial, from the stages less the start
  double gamma = 0;                      // the shift of the filter
};

/// What the columns of one problem share.
struct Plan {
  int nodes = 0;
  const LineTerm* terms = nullptr;
  int term_count = 0;
  MeshData inverse_lengths, inverse_volumes;  // of cells and of nodes
  bool is_fixed[2] = {};                      // the ends
  bool lumped = false, linear = false, linear_storage = false;
  bool forced = false;  // a term reads the time
  bool has_watch = false, can_upwind = true;
  Method method;
  double rtol = 0, atol = -1;  // negative for none
};

enum class Verdict {
  accepted,
  inaccurate,
  unsolved,  // a shorter step may do
  unfit,     // the state is one for the general stepper
};

struct Attempt {
  /// Once it is accepted, `u` is the new state, and `stages` holds the start and the inner stages.
  double *u, *stages;
  const double *uniforms, *fields;
  double tau, start_time, times[most_stages];
  double least_size;  // of u, in the tolerance
  double error_weight;

  Verdict verdict;
  int iterations;
  double error;     // 1 is the tolerance
  double size;      // the root mean square of u
  double turnover;  // of a nonlinear storage: the sum of what each node gains or loses
  double stored, entered[accounts], rates[accounts];
  double least_slope, largest_slope;  // of the flux, at the start
  double largest_gradient;
};

struct Kernels {
  int lanes;
  /// Of the scratch memory for `count` attempts, in doubles.
  std::size_t (*scratch_size)(const Plan& plan, int count);
  /// For 1 to `lanes` attempts. `scratch` is aligned to a cache line.
  void (*attempt)(const Plan& plan, Attempt* attempts, int count, double* scratch);
};

PARAFLUX_DECLARE_FOR_EACH_ISA(const Kernels& kernels())

}  // namespace paraflux::columns
