// The error of a large mesh, from samples of its resolution and a model of what builds up.
//
// A mesh that is too stiff by the share eps errs in three ways: within its cells; by eps times the
// variation of u, where data hold the solution; and by running eps too fast, so that it is ahead of
// the truth by a time that diffusion wears down again. docs/adaptation.md has the formulas.
#pragma once

#include <vector>

#include "lib/adapt/recovery.h"

namespace paraflux {

/// How far the solution is out of step with the truth at the time t.
struct Lag {
  double t = 0, time = 0;
};

/// Whether the samples can see all that matters: the cells are straight, and the data have no jump
/// in space, nor a point source.
bool suits_sampling(const Discrete& problem);
/// The same for a first state. Collective.
bool is_resolved(const Discrete& problem, double t, const std::vector<double>& u);

/// `decay_rate` is that of du/dt.
Lag advance(const Lag& lag, double t, const std::vector<Resolution>& unknowns, double decay_rate);

/// In the L2 norm.
double sampled_error(const Resolution& unknown, const Lag& lag);
/// False where a singularity makes most of that: how far its error spreads depends on its kind.
bool is_reliable(const Mesh& mesh, const Resolution& unknown);

}  // namespace paraflux
