#include "lib/linear/lines.h"

#include <algorithm>
#include <array>

#include "lib/support/limits.h"

namespace paraflux {
namespace {

/// A site is anisotropic if its two best links carry this share of its net conductance. Isotropic
/// meshes give up to 2/3, and a point smoother damps by no more than the share that is left.
constexpr float least_share = 0.8F;
/// The second link belongs to the line if it is this many times the third. Else the line ends.
constexpr float least_lead = 2;

/// A line is kept if, as a whole, it conducts less than this share to the sites beside it. Above
/// that, sweeps by rows take more cycles but less time.
constexpr double most_leakage = 0.01;

constexpr int none = -1;
using Partners = std::array<int, 2>;

Partners partners_of(const Conductances& graph, int site) {
  std::array<float, 3> best{};
  Partners partners = {none, none};
  float net = 0;
  for (int k = graph.starts[site]; k < graph.starts[site + 1]; ++k) {
    const float link = graph.links[k];
    net += link;
    if (link > best[0]) {
      best = {link, best[0], best[1]};
      partners = {graph.neighbours[k], partners[0]};
    } else if (link > best[1]) {
      best = {best[0], link, best[1]};
      partners[1] = graph.neighbours[k];
    } else {
      best[2] = std::max(best[2], link);
    }
  }
  if (best[0] + best[1] <= least_share * net) return {none, none};
  return {partners[0], best[1] > least_lead * best[2] ? partners[1] : none};
}

class Tracer {
 public:
  Tracer(const Conductances& graph, int owned) : graph_(graph), places_(owned, none) {
    partners_.reserve(owned);
    for (int site = 0; site < owned; ++site) partners_.push_back(partners_of(graph, site));
  }

  /// The number of a site's partners that have it for a partner too.
  int degree(int site) const {
    return int{is_mutual(site, partners_[site][0])} + int{is_mutual(site, partners_[site][1])};
  }

  void trace_from(int site) {
    if (places_[site] != none) return;
    while (site != none) {
      if (folds_back(site)) end_line();
      places_[site] = traced_++;
      lines.rows.push_back(site);
      site = next(site);
    }
    end_line();
  }

  Patches lines;

 private:
  bool is_owned(int site) const { return site >= 0 && site < static_cast<int>(places_.size()); }
  bool is_mutual(int site, int other) const {
    return is_owned(other) && (partners_[other][0] == site || partners_[other][1] == site);
  }
  int next(int site) const {
    for (const int other : partners_[site]) {
      if (is_mutual(site, other) && places_[other] == none) return other;
    }
    return none;
  }
  /// Whether the site meets its own line further back than a cell reaches, which would fill it in.
  bool folds_back(int site) const {
    const int earliest = traced_ - max_degree;
    for (int k = graph_.starts[site]; k < graph_.starts[site + 1]; ++k) {
      const int place = is_owned(graph_.neighbours[k]) ? places_[graph_.neighbours[k]] : none;
      if (place >= line_start_ && place < earliest) return true;
    }
    return false;
  }

  void end_line() {
    double across = 0, total = 0;
    for (std::size_t i = lines.starts.back(); i < lines.rows.size(); ++i) {
      for (int k = graph_.starts[lines.rows[i]]; k < graph_.starts[lines.rows[i] + 1]; ++k) {
        const int other = graph_.neighbours[k];
        if (other == Conductances::fixed) continue;
        total += graph_.links[k];
        if (!is_owned(other) || places_[other] < line_start_) across += graph_.links[k];
      }
    }
    across < most_leakage* total ? lines.close() : lines.rows.resize(lines.starts.back());
    line_start_ = traced_;
  }

  const Conductances& graph_;
  std::vector<int> places_;  // in the order of tracing
  int traced_ = 0, line_start_ = 0;
  std::vector<Partners> partners_;
};

}  // namespace

Patches find_lines(const Conductances& graph, int owned_sites) {
  Tracer tracer(graph, owned_sites);
  for (const int degree : {1, 2}) {  // from the ends, and then round the rings
    for (int site = 0; site < owned_sites; ++site) {
      if (tracer.degree(site) == degree) tracer.trace_from(site);
    }
  }
  return std::move(tracer.lines);
}

}  // namespace paraflux
