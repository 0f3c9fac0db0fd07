#include "lib/solve/compatibility.h"

#include <algorithm>
#include <cmath>

#include "lib/model/jumps.h"
#include "lib/solve/terms.h"
#include "lib/support/error.h"

namespace paraflux {
namespace {

using dsl::Input;

/// With n nodes across the domain, a mesh integrates smooth data over a curved domain to about this
/// over n^2, and data that jump within cells to the second over n. Never more than the third
/// passes.
constexpr double smooth_error = 2, jump_error = 0.5, largest_error = 0.05;

/// All terms but the unknown's own fluxes.
std::vector<dsl::Node> other_terms(const Model& model, int unknown) {
  std::vector<dsl::Node> nodes = model.evolving_terms();
  for (const Region& region : model.regions) {
    for (const dsl::Node component : region.equations[unknown].flux) {
      nodes.erase(std::remove(nodes.begin(), nodes.end(), component), nodes.end());
    }
  }
  for (const Interface& interface : model.interfaces) {
    if (const auto& flow = interface.flows[unknown]) {
      nodes.erase(std::remove(nodes.begin(), nodes.end(), flow->node), nodes.end());
    }
  }
  return nodes;
}

}  // namespace

Compatibility::Compatibility(const Settings& settings, const Model& model, const RowMap& rows,
                             const RowRuns& runs, Discretisation& discretisation,
                             const StepperHooks& hooks)
    : model_(model),
      runs_(runs),
      discretisation_(discretisation),
      hooks_(hooks),
      rtol_(settings.time.rtol),
      floats_(rows.unknowns()) {
  const TimeSettings& time = settings.time;
  const bool seeks_steady_state = time.has_end && std::isinf(time.end) && !time.stop_when &&
                                  settings.events.empty() && discretisation.forms().autonomous;
  const Space& space = rows.space();
  const double across =
      std::pow(static_cast<double>(space.mesh().global_vertices), 1.0 / space.mesh().dimension) *
      std::min(space.element().degree(), 2);
  mesh_error_ = smooth_error / (across * across);
  for (int k = 0; k < rows.unknowns(); ++k) {
    const std::vector<dsl::Node> supplies = supplies_of(model, k);
    const dsl::Variable u{Input::u, k};
    floats_[k] =
        char{rows.has_flux(k) && !is_constrained(model, k) && !any_reads(model.graph, supplies, u)};
    const bool stores = model.unknowns[k].has_storage;
    const bool is_data = !any_reads(model.graph, supplies, dsl::mask(Input::u, Input::p));
    const bool reads_own_gradient = rows.unknowns() == 1 && !is_data;
    if (!floats(k) || reads_own_gradient) continue;
    // Other equations can set the level only through supplies that read their unknowns.
    if (stores ? !(seeks_steady_state && is_data)
               : !is_data && any_reads(model.graph, other_terms(model, k), u)) {
      continue;
    }
    const auto flux_reads_level = [&](const Region& region) {
      return any_reads(model.graph, region.equations[k].flux, u);
    };
    parts_.push_back(
        {k, stores,
         !stores && std::none_of(model.regions.begin(), model.regions.end(), flux_reads_level)});
    for (const dsl::Node supply : supplies) {
      if (!may_jump(model.graph, supply, dsl::mask(Input::x, Input::field))) continue;
      mesh_error_ = std::max(mesh_error_, jump_error / across);
    }
  }
  mesh_error_ =
      std::max(std::min(mesh_error_, largest_error), 1e3 * std::numeric_limits<double>::epsilon());
}

std::vector<int> Compatibility::pins() const {
  std::vector<int> pins;
  for (const Part& part : parts_) {
    if (part.stores) continue;
    int row = 0;
    while (row < runs_.owned && runs_.unknown_of(row) != part.unknown) ++row;
    const Comm& comm = runs_.comm;
    if (comm.min(row < runs_.owned ? comm.rank() : comm.size()) == comm.rank()) pins.push_back(row);
  }
  return pins;
}

/// Where an unknown is level, its R holds little but its supplies.
void Compatibility::measure(double t, const double* u) {
  Array<double> level(runs_.size), r(runs_.size);
  shares_.resize(runs_.owned);
  for (Part& part : parts_) {
    const auto for_own_rows = [&](int end, const auto& function) {
      for (int row = 0; row < end; ++row) {
        if (runs_.unknown_of(row) == part.unknown) function(row);
      }
    };
    std::array<double, 4> sums{};  // of u, 1, -R and |R|
    for_own_rows(runs_.owned, [&](int row) { sums[0] += u[row], sums[1] += 1; });
    runs_.comm.sum(sums.data(), 2);
    std::copy_n(u, runs_.size, level.begin());
    for_own_rows(runs_.size, [&](int row) { level[row] = sums[0] / sums[1]; });
    discretisation_.space_term(t, level.data(), r.data());
    for_own_rows(runs_.owned, [&](int row) { sums[2] -= r[row], sums[3] += std::abs(r[row]); });
    runs_.comm.sum(&sums[2], 2);
    part.excess = sums[2];
    part.gross = sums[3];
    part.largest_gross = std::max(part.largest_gross, part.gross);
    part.removes = !(std::abs(part.excess) > mesh_error_ * part.largest_gross);
    for_own_rows(runs_.owned, [&](int row) {
      shares_[row] = std::isnormal(part.gross) ? std::abs(r[row]) / part.gross : 1 / sums[1];
    });
  }
  measured_ = true;
}

std::string Compatibility::describe(const Part& part) const {
  return fmt::format(
      "{} has only inflow data, and its sources and inflows add up to {:.4g}, which is {:.2g} % of "
      "their size",
      model_.unknowns[part.unknown].name, part.excess, 100 * std::abs(part.excess) / part.gross);
}

void Compatibility::check(double t, const double* u) {
  if (parts_.empty()) return;
  if (measured_ && discretisation_.forms().autonomous && runs_.unknowns() == 1) return;
  measure(t, u);
  obstacle_.clear();
  for (const Part& part : parts_) {
    if (!part.removes) {
      obstacle_ = fmt::format("there is no steady state: {}", describe(part));
      if (part.stores) continue;
      measured_ = false;
      fail(
          Status::solve_failed,
          "{}. As it has no storage, it has no solution at all at t = {:.6g}. Balance them, or set "
          "its value on a part of the boundary",
          obstacle_, t);
    }
    if (std::abs(part.excess) <= rtol_ * part.largest_gross || has_warned || !hooks_.warn) continue;
    has_warned = true;
    hooks_.warn(describe(part) +
                ". That is within the error of this mesh, so they were scaled to cancel");
  }
}

void Compatibility::begin(const Step& step) {
  if (parts_.empty() || measured_) return;
  runs_.unknowns() == 1 ? check(step.start_time, step.start) : measure(step.start_time, step.start);
}

void Compatibility::correct(double* f, int width) {
  for (const Part& part : parts_) {
    if (part.stores && !part.removes) continue;
    StageNumbers excess{};
    if (part.stores) {
      excess.fill(part.excess);
    } else {
      for (std::ptrdiff_t row = 0; row < runs_.owned; ++row) {
        if (runs_.unknown_of(row) != part.unknown) continue;
        for (int i = 0; i < width; ++i) excess[i] -= f[row * width + i];
      }
      runs_.comm.sum(excess.data(), width);
    }
    for (std::ptrdiff_t row = 0; row < runs_.owned; ++row) {
      if (runs_.unknown_of(row) != part.unknown) continue;
      for (int i = 0; i < width; ++i) f[row * width + i] += shares_[row] * excess[i];
    }
  }
}

void Compatibility::hold_level(double* dx, int width) const {
  for (const Part& part : parts_) {
    if (!part.level_is_free) continue;
    std::array<double, max_stages + 1> sums{};  // of each stage, and of 1
    for (std::ptrdiff_t row = 0; row < runs_.owned; ++row) {
      if (runs_.unknown_of(row) != part.unknown) continue;
      for (int i = 0; i < width; ++i) sums[i] += dx[row * width + i];
      sums[width] += 1;
    }
    runs_.comm.sum(sums.data(), width + 1);
    for (std::ptrdiff_t row = 0; row < runs_.size; ++row) {
      if (runs_.unknown_of(row) != part.unknown) continue;
      for (int i = 0; i < width; ++i) dx[row * width + i] -= sums[i] / sums[width];
    }
  }
}

double Compatibility::removed(int unknown) const {
  for (const Part& part : parts_) {
    if (part.unknown == unknown && part.removes) return part.excess;
  }
  return 0;
}

}  // namespace paraflux
