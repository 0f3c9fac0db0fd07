#include "lib/linear/lines.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <random>
#include <tuple>
#include <unordered_map>
#include <utility>

namespace paraflux {
namespace {

/// A site is anisotropic if its two best links carry this share of its net conductance. Isotropic
/// meshes give up to 2/3, and a point smoother damps by no more than the share that is left.
constexpr float least_share = 0.8F;
/// The second link belongs to the line if it is this many times the third. Else the line ends.
constexpr float least_lead = 2;

/// A line is kept if, as a whole, it conducts less than this share to the sites beside it. Above
/// that, sweeps by rows are faster. The looser limit holds if it takes in nearly all sites, as in a
/// thin body, where rows would leave errors everywhere that GMRES does not see.
constexpr double most_leakage = 0.01, most_leakage_throughout = 0.1, nearly_all = 0.8;

/// Of a line's factors, in sites.
constexpr int widest_band = 4;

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
  Tracer(const Conductances& graph, int owned, double leakage)
      : graph_(graph), leakage_(leakage), places_(owned, none) {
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
  /// Whether the site meets its own line far back, which would fill it in.
  bool folds_back(int site) const {
    const int earliest = traced_ - widest_band;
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
    across < leakage_* total ? lines.close() : lines.rows.resize(lines.starts.back());
    line_start_ = traced_;
  }

  const Conductances& graph_;
  const double leakage_;
  std::vector<int> places_;  // in the order of tracing
  int traced_ = 0, line_start_ = 0;
  std::vector<Partners> partners_;
};

Patches trace_lines(const Conductances& graph, int owned_sites, double leakage) {
  Tracer tracer(graph, owned_sites, leakage);
  for (const int degree : {1, 2}) {  // from the ends, and then round the rings
    for (int site = 0; site < owned_sites; ++site) {
      if (tracer.degree(site) == degree) tracer.trace_from(site);
    }
  }
  return std::move(tracer.lines);
}

/// Where a site lies. Lines have random names, so that a sum of names is a name for their mix.
struct PlaceOnLine {
  std::uint64_t name = 0;  // 0 if it is on none
  float position = 0;
};

/// For a fine row. Its position is that along the parent line of the highest name.
PlaceOnLine mix_parents(const RowsView& p, int row, const LevelSites& coarse,
                        const std::vector<PlaceOnLine>& places, int degree) {
  PlaceOnLine mixed;
  std::uint64_t highest = 0;
  float weight = 0;
  for (int k = p.starts[row]; k < p.starts[row + 1]; ++k) {
    const PlaceOnLine& parent = places[coarse.site_of(p.columns[k])];
    if (parent.name == 0) return {};
    mixed.name += parent.name * std::lround(p.weights[k] * degree);
    if (parent.name < highest) continue;
    if (std::exchange(highest, parent.name) != parent.name) mixed.position = weight = 0;
    mixed.position += p.weights[k] * parent.position;
    weight += p.weights[k];
  }
  if (weight > 0) mixed.position /= weight;
  return mixed;
}

}  // namespace

Patches lift_lines(const Patches& coarse_lines, const LevelSites& coarse, const Halo& coarse_halo,
                   const RowsView& prolongation, const LevelSites& fine, int degree,
                   const Comm& comm) {
  if (!comm.any(coarse_lines.size() > 0)) return {};
  std::vector<PlaceOnLine> places(coarse.size());
  std::mt19937_64 names(comm.rank() + 1);
  for (int line = 0; line < coarse_lines.size(); ++line) {
    const std::uint64_t name = names() | 1;
    for (int i = coarse_lines.starts[line]; i < coarse_lines.starts[line + 1]; ++i) {
      places[coarse_lines.rows[i]] = {name, float(i - coarse_lines.starts[line])};
    }
  }
  coarse.update(coarse_halo, places.data());

  std::unordered_map<std::uint64_t, int> numbers;    // of the lines, as they turn up
  std::vector<std::tuple<int, float, int>> members;  // line, position, site
  for (int site = 0; site < fine.owned(); ++site) {
    int chosen = none;  // the row that has lost the fewest parents to Dirichlet data
    const auto parents = [&](int row) {
      return std::accumulate(prolongation.weights + prolongation.starts[row],
                             prolongation.weights + prolongation.starts[row + 1], 0.0F);
    };
    fine.for_each_row(site, [&](int row) {
      chosen = chosen == none || parents(row) > parents(chosen) ? row : chosen;
    });
    const PlaceOnLine place = mix_parents(prolongation, chosen, coarse, places, degree);
    if (place.name == 0) continue;
    members.emplace_back(numbers.try_emplace(place.name, numbers.size()).first->second,
                         place.position, site);
  }
  std::sort(members.begin(), members.end());
  Patches lines;
  for (std::size_t i = 0; i < members.size(); ++i) {
    lines.rows.push_back(std::get<2>(members[i]));
    if (i + 1 == members.size() || std::get<0>(members[i + 1]) != std::get<0>(members[i]))
      lines.close();
  }
  return lines;
}

Patches find_lines(const Conductances& graph, int owned_sites) {
  Patches lines = trace_lines(graph, owned_sites, most_leakage_throughout);
  if (lines.rows.empty() || double(lines.rows.size()) > nearly_all * owned_sites) return lines;
  return trace_lines(graph, owned_sites, most_leakage);
}

}  // namespace paraflux
