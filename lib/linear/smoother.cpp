#include "lib/linear/smoother.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "lib/support/workers.h"

namespace paraflux {
namespace {

/// The rows of a site are relaxed one by one while their couplings sum to less than this share of
/// each diagonal. A sweep and its return then leave about its square.
constexpr float weak_coupling = 0.3F;
/// Lines that hold this share of the sites replace the sweeps by rows. Fewer are relaxed after
/// them.
constexpr double prevailing_share = 0.5;
/// Where K outweighs M / tau this many times, a sweep may change a smooth x by less than a float
/// resolves. The changes then say nothing of the residual, as in a body that is all but insulated.
/// Such a mode covers many rows, so some are enough to look at.
constexpr float lossy_stiffness = 1e5;
constexpr int stiffness_stride = 7;
/// See damping_of().
constexpr float jacobi_margin = 0.5F, least_damping = 0.1F;

}  // namespace

Smoother::Smoother(const StageMatrix& matrix, const Pattern& pattern, const LevelSites& sites,
                   const Halo& halo, const Comm& comm)
    : matrix_(matrix), pattern_(pattern), sites_(sites), halo_(halo), comm_(comm) {
  for (int row = 0; row < pattern.owned; ++row) {
    int last = pattern.starts[row + 1] - 1;
    while (pattern.columns[last] >= halo.size()) --last;
    if (pattern.columns[last] >= pattern.owned) shared_rows_.push_back(row);
    while (pattern.columns[last] >= pattern.owned) --last;

    for (int entry = pattern.starts[row]; !sites.is_scalar() && entry <= last; ++entry) {
      const int column = pattern.columns[entry];
      if (column != row && sites.site_of(column) == sites.site_of(row)) {
        site_entries_.emplace_back(entry, row);
      }
    }
  }
}

bool Smoother::set_lines(Patches lines) {
  lines_ = std::move(lines);
  const double sites = comm_.sum(double(lines_->rows.size()));
  lines_prevail_ = sites > prevailing_share * comm_.sum(double(sites_.owned()));
  if (sites > 0) mode_ = Mode::unknown;
  return sites > 0;
}

void Smoother::forget_lines() {
  lines_.reset();
  lines_prevail_ = false;
  mode_ = Mode::unknown;
}

bool Smoother::sites_are_coupled(float shift) {
  if (sites_.is_scalar() || matrix_.shared) return false;
  const int last = matrix_.stages - 1;
  bool coupled = false;
  for (auto next = site_entries_.begin(); next != site_entries_.end() && !coupled;) {
    const int row = next->second;
    float others = 0;
    for (; next != site_entries_.end() && next->second == row; ++next) {
      others += std::abs(matrix_.last_stiffness(next->first));
      if (!matrix_.diagonal_mass) others += shift * std::abs(matrix_.mass_at(next->first, last));
    }
    const float own = matrix_.own_stiffness(row, last) + shift * matrix_.own_mass(row, last);
    coupled = others > weak_coupling * std::abs(own);
  }
  return comm_.any(coupled);
}

Smoother::Mode Smoother::choose_mode(float shift) {
  return lines_prevail_ || sites_are_coupled(shift) ? Mode::patches : Mode::rows;
}

void Smoother::make_patches() {
  Patches patches;
  std::vector<char> is_taken(mode_ == Mode::patches ? sites_.owned() : 0);
  const auto take = [&](int site) {
    sites_.for_each_row(site, [&](int row) { patches.rows.push_back(row); });
    if (!is_taken.empty()) is_taken[site] = 1;
  };
  for (int line = 0; lines_ && line < lines_->size(); ++line) {
    for (int i = lines_->starts[line]; i < lines_->starts[line + 1]; ++i) take(lines_->rows[i]);
    patches.close();
  }
  for (int site = 0; site < static_cast<int>(is_taken.size()); ++site) {
    if (is_taken[site] != 0) continue;
    take(site);
    patches.close();
  }
  const RowsView pattern{pattern_.owned, pattern_.starts.data(), pattern_.columns.data()};
  if (!sites_.is_scalar()) patches.split(pattern);
  patches_ = patches.rows.empty() ? Envelope() : Envelope(std::move(patches), pattern);
}

/// Jacobi between ranks converges if 2 / damping - 1 exceeds a row's ghost entries over its
/// diagonal (Baker, Falgout, Kolev and Yang 2011). The mass of a quadratic tetrahedron needs this.
float Smoother::damping_of(int row, float shift) const {
  const int last = matrix_.stages - 1;
  float ghosts = 0;
  for (int entry = pattern_.diagonals[row]; entry < pattern_.starts[row + 1]; ++entry) {
    const int column = pattern_.columns[entry];
    if (column < halo_.owned() || column >= halo_.size() ||
        sites_.unknown_of(column) != sites_.unknown_of(row))
      continue;
    const float mass =
        matrix_.diagonal_mass ? 0 : matrix_.mass_factor(row, last) * matrix_.mass_at(entry, last);
    ghosts += std::abs(matrix_.last_stiffness(entry) + shift * mass);
  }
  const float own =
      std::abs(matrix_.own_stiffness(row, last) + shift * matrix_.own_mass(row, last));
  return own > 0 ? std::clamp(2 / (1 + jacobi_margin + ghosts / own), least_damping, 1.0F) : 1;
}

void Smoother::set_dampings(float shift) {
  const EnvelopeView patches = patches_.view();
  row_dampings_.clear();
  patch_dampings_.assign(patches.patches, patch_damping_);
  for (const int row : shared_rows_) {
    const float damping = row_dampings_.emplace_back(damping_of(row, shift));
    if (patches.patches == 0 || patches.places[row] < 0) continue;
    const int* next =
        std::upper_bound(patches.starts, patches.starts + patches.patches, patches.places[row]);
    float& least = patch_dampings_[next - patches.starts - 1];
    least = std::min(least, damping);
  }
}

void Smoother::invert_diagonal() {
  const std::size_t lanes = matrix_.lanes, block = lanes * lanes;
  if (change_.size() != pattern_.rows() * lanes) assign_zeros(change_, pattern_.rows() * lanes);
  if (!wavefront_) wavefront_.emplace(pattern_);
  if (matrix_.shared) {
    if (!slices_) slices_.emplace(matrix_, wavefront_->bounds());
    slices_->update(matrix_);
    std::vector<float> dampings(row_dampings_.empty() ? 0 : pattern_.owned, 1);
    for (std::size_t i = 0; i < row_dampings_.size(); ++i)
      dampings[shared_rows_[i]] = row_dampings_[i];
    slices_view_ = slices_->view(view_, dampings);
    return in_ranges(slices_->size(), least_shared_rows / slice_height,
                     [&](int, int begin, int end) {
                       kernels_.slices.invert_diagonal(slices_view_, {begin, end}, view_);
                     });
  }
  inverses_.resize(pattern_.owned * block);
  view_.inverses = inverses_.data();
  in_ranges(view_.rows, least_shared_rows, [&](int /*worker*/, int begin, int end) {
    kernels_.sweep.invert_diagonal(view_, {begin, end});
  });
  for (std::size_t i = 0; i < row_dampings_.size() * block; ++i) {
    inverses_[shared_rows_[i / block] * block + i % block] *= row_dampings_[i / block];
  }
}

/// Calls function(kernels, level, range) for the rows of a chunk, or for its slices.
template <typename Function>
auto Smoother::on_chunks(const Function& function) const {
  return [this, function](int chunk) {
    view_.shared ? function(kernels_.slices, slices_view_, slices_->of(chunk))
                 : function(kernels_.sweep, view_, wavefront_->rows_of(chunk));
  };
}

int Smoother::prepare(const float* coupling, float shift) {
  const std::size_t lanes = matrix_.lanes;
  const Mode mode = choose_mode(shift);
  if (std::exchange(mode_, mode) != mode) make_patches();
  view_ = view_of(matrix_);

  view_.coupling = coupling;
  diagonals_.resize(pattern_.owned);
  view_.last_diagonals = diagonals_.data();
  if (comm_.size() > 1 || patch_damping_ != 1) set_dampings(shift);
  if (mode == Mode::rows) invert_diagonal();
  loses_changes_ = false;
  for (int row = 0; mode == Mode::rows && row < pattern_.owned; row += stiffness_stride) {
    const RowDiagonal& own = diagonals_[row];
    loses_changes_ |= own.stiffness > lossy_stiffness * shift * std::abs(own.mass);
  }
  if (matrix_.shared && patches_.rows() > 0) stencils_.update(matrix_, view_);
  factors_.resize(patches_.blocks() * lanes * lanes);
  work_.resize(patches_.longest_patch() * lanes);
  return kernels_.patch.factor(view_, patches_.view(), factors_.data());
}

void Smoother::sweep_patches(SweepOrder direction, const float* b, float* x) {
  kernels_.patch.sweep(view_, patches_.view(), factors_.data(),
                       patch_dampings_.empty() ? nullptr : patch_dampings_.data(), work_.data(),
                       direction, b, x);
}

/// A null residual is not formed.
void Smoother::forward(Start start, const float* b, float* x, float* residual) {
  const std::size_t lanes = view_.lanes, owned = halo_.owned() * lanes, end = halo_.size() * lanes;
  if (mode_ == Mode::patches) {
    if (start == Start::zero) std::fill(x, x + end, 0.0F);
    sweep_patches(SweepOrder::forward, b, x);
    halo_.update(x, view_.lanes);
    if (residual == nullptr) return;
    in_ranges(view_.rows, least_shared_rows, [&](int /*worker*/, int begin, int end) {
      kernels_.sweep.residual(view_, {begin, end}, b, x, residual);
    });
    return;
  }
  float* change = start == Start::zero ? x : change_.data();
  std::fill(change + owned, change + end, 0.0F);
  const auto relax = on_chunks([=](const auto& kernels, const auto& level, RowRange range) {
    start == Start::zero ? kernels.from_zero(level, range, b, x)
                         : kernels.forward(level, range, b, x, change);
  });
  const bool in_full = start == Start::given && loses_changes_;
  const auto follow = on_chunks([=](const auto& kernels, const auto& level, RowRange range) {
    in_full ? kernels.residual(level, range, b, x, residual)
            : kernels.upper_residual(level, range, change, residual);
  });
  wavefront_->sweep(SweepOrder::forward, std::cref(relax),
                    residual != nullptr ? Wavefront::Task(std::cref(follow)) : nullptr);
  halo_.update(change, view_.lanes);
  for (std::size_t i = owned; start == Start::given && i < end; ++i) x[i] += change[i];
  if (residual == nullptr) return;
  kernels_.sweep.subtract_ghosts(view_, static_cast<int>(shared_rows_.size()), shared_rows_.data(),
                                 in_full ? nullptr : row_dampings_.data(), change, residual);
}

void Smoother::backward(const float* b, float* x) {
  const auto relax = on_chunks([=](const auto& kernels, const auto& level, RowRange range) {
    kernels.backward(level, range, b, x);
  });
  if (mode_ == Mode::rows) wavefront_->sweep(SweepOrder::backward, std::cref(relax));
  sweep_patches(SweepOrder::backward, b, x);
}

void Smoother::forward_and_back(Start start, const float* b, float* x) {
  forward(start, b, x, nullptr);
  if (comm_.size() > 1) return backward(b, x);
  float* change = start == Start::zero ? x : change_.data();
  const auto relax = on_chunks([=](const auto& kernels, const auto& level, RowRange range) {
    kernels.back_again(level, range, change, x);
  });
  if (mode_ == Mode::rows) wavefront_->sweep(SweepOrder::backward, std::cref(relax));
  sweep_patches(SweepOrder::backward, b, x);
}

}  // namespace paraflux
