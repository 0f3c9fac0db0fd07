#include "lib/assembly/nodal_factors.h"

#include <algorithm>
#include <cmath>

#include "lib/model/nodal.h"
#include "lib/support/workers.h"

namespace paraflux {
namespace {

constexpr std::size_t least_rows = 2048;  // for a worker

/// From [worker][unknown] to [unknown], over all ranks.
std::vector<FactorRanges> join(const std::vector<FactorRanges>& parts, int unknowns,
                               const Comm& comm) {
  constexpr int count = 6;
  std::vector<double> most(std::size_t(unknowns) * count, -HUGE_VAL);
  for (std::size_t i = 0; i < parts.size(); ++i) {
    const FactorRanges& own = parts[i];
    double* next = &most[i % unknowns * count];
    for (const double value : {-own.least_conductivity, -own.least_capacity, own.conductivity,
                               own.capacity, own.reaction, own.coupling}) {
      *next = std::max(*next, value), ++next;
    }
  }
  comm.max(most.data(), static_cast<int>(most.size()));
  std::vector<FactorRanges> all;
  for (std::size_t i = 0; i < most.size(); i += count) {
    all.push_back({-most[i], -most[i + 1], most[i + 2], most[i + 3], most[i + 4], most[i + 5]});
  }
  return all;
}

}  // namespace

NodalFactors::NodalFactors(const NodalForm& form, WeakForm& forms)
    : form_(form), forms_(forms), rows_(forms.context().rows) {
  for (std::size_t region = 0; region < forms.context().model.regions.size(); ++region) {
    for (int k = 0; k < rows_.unknowns(); ++k) {
      const std::vector<dsl::Node>& outputs = form.equations[k].laws[region];
      laws_.push_back({NodalTape(forms.context(), form.graph, outputs, k), k, {}, {}});
    }
  }
  forms.diagonal_mass ? find_lumped_rows() : find_consistent_rows();
}

/// Each region has its share of a node's weight.
void NodalFactors::find_lumped_rows() {
  assign_zeros(lumped_weights_, rows_.size());
  std::vector<double> own(rows_.size());
  forms_.for_each(role::storage | role::capacity, [&](Form& form) {
    const Integrand& f = form.integrand();
    for (int place = 0; place < f.size; ++place) own[f.test_rows[place]] += f.geometry_of(place)[1];
    Law& law = law_of(form.region(), form.unknown());
    for (int row = 0; row < rows_.size(); ++row) {
      lumped_weights_[row] += own[row];
      if (own[row] > 0 && row < rows_.halo().owned()) {
        law.rows.push_back(row);
        law.shares.push_back(own[row]);
      }
      own[row] = 0;
    }
  });
  for (Law& law : laws_) {
    for (std::size_t k = 0; k < law.rows.size(); ++k) law.shares[k] /= lumped_weights_[law.rows[k]];
  }
}

void NodalFactors::find_consistent_rows() {
  const std::vector<int> regions = node_regions(forms_.context().model, rows_.space());
  for (int row = 0; row < rows_.halo().owned(); ++row) {
    law_of(regions[rows_.node_of(row)], rows_.unknown_of(row)).rows.push_back(row);
  }
}

/// A constant consistent M holds the capacity already, so the shares divide by it.
bool NodalFactors::refresh(const StageState& state) {
  NodalTape::Results results;
  const NodalTape::Column zeros{};
  const std::array<int, NodalTape::batch> first_stages{};
  const bool holds_capacity = !forms_.diagonal_mass && forms_.mass_kind == MassKind::constant;
  bool vanishes = false;
  for (Law& law : laws_) {
    law.tape.refresh_parameters();
    law.shares.resize(law.rows.size(), 1);
    for (std::size_t first = 0; holds_capacity && first < law.rows.size();
         first += NodalTape::batch) {
      const int count = int(std::min<std::size_t>(NodalTape::batch, law.rows.size() - first));
      law.tape.evaluate({&law.rows[first], count, first_stages.data()}, state, zeros.data(),
                        results);
      for (int k = 0; k < count; ++k) {
        law.shares[first + k] = 1 / results.slopes[NodalEquation::storage][k];
        vanishes = vanishes || !std::isnormal(law.shares[first + k]);
      }
    }
  }
  return !rows_.comm().any(vanishes);
}

/// `scale` is that of the reactions.
void NodalFactors::add_couplings(const Law& law, const RowPoints& points, const double* shares,
                                 const NodalTape::Results& results, double scale,
                                 StageMatrix& matrix, FactorRanges& ranges) const {
  const std::vector<int>& partners = form_.equations[law.unknown].partners;
  const std::size_t s = matrix.stages;
  for (std::size_t j = 0; j < partners.size(); ++j) {
    const double ratio = matrix.column_scales[partners[j]] / matrix.column_scales[law.unknown];
    const double* slopes = results.values[NodalEquation::first_partner + j].data();
    double largest = 0;
    for (int k = 0; k < points.count; ++k, slopes += s) {
      float* const to =
          &matrix.couplings[(std::size_t(points.rows[k]) * form_.most_partners + j) * matrix.lanes];
      for (std::size_t i = 0; i < s; ++i) {
        const double slope = -slopes[i] * (shares[k] * ratio);
        to[i] += static_cast<float>(slope * scale);
        largest = std::max(largest, std::abs(slope));
      }
    }
    ranges.coupling = std::max(ranges.coupling, largest);
  }
}

std::vector<FactorRanges> NodalFactors::fill(const StageState& state,
                                             const std::vector<FactorScales>& scales,
                                             double unit_step, StageMatrix& matrix) {
  const std::size_t size = std::size_t(rows_.size()) * matrix.lanes, m = rows_.unknowns();
  const bool adds = laws_.size() > m;
  matrix.conductivities.resize(form_.transforms ? size : 0, 1);
  for (Array<float>* factors : {&matrix.capacities, &matrix.reactions}) {
    adds ? assign_zeros(*factors, size) : factors->resize(size);
  }
  assign_zeros(matrix.couplings, size * form_.most_partners);
  std::vector<FactorRanges> ranges(worker_count() * m);
  for (const Law& law : laws_) {
    const FactorScales& own = scales[law.unknown];
    const FactorTarget target{state.stages,
                              matrix.lanes,
                              adds,
                              1 / own.conductivity,
                              least_conductivity,
                              own.matrix * own.mass / unit_step,
                              own.matrix * own.mass,
                              form_.transforms ? matrix.conductivities.data() : nullptr,
                              matrix.capacities.data(),
                              matrix.reactions.data()};
    in_ranges(law.rows.size(), least_rows, [&](int worker, std::size_t begin, std::size_t end) {
      NodalTape::Results results;
      NodalTape::Column room;
      FactorRanges& found = ranges[worker * m + law.unknown];
      for (std::size_t first = begin, most = NodalTape::batch / state.stages; first < end;
           first += most) {
        const RowPoints points{&law.rows[first], int(std::min(most, end - first))};
        law.tape.evaluate(points, state,
                          NodalTape::gather(points, state.stages, state.values, room), results);
        assembly_kernels_in_use().fill_factors({points.count, points.rows, &law.shares[first],
                                                results.values[NodalEquation::conductivity].data(),
                                                results.slopes[NodalEquation::storage].data(),
                                                results.slopes[NodalEquation::source].data()},
                                               target, found);
        add_couplings(law, points, &law.shares[first], results, target.reaction_scale, matrix,
                      found);
      }
    });
  }
  if (form_.transforms) rows_.halo().update(matrix.conductivities.data(), matrix.lanes);
  return join(ranges, rows_.unknowns(), rows_.comm());
}

}  // namespace paraflux
