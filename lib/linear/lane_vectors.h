// The multigrid's single precision vectors as a Belos multivector.
#pragma once

#include <BelosMultiVec.hpp>
#include <cmath>
#include <memory>
#include <random>
#include <vector>

#include "lib/linear/level_kernels.h"
#include "lib/parallel/comm.h"
#include "lib/support/array.h"

namespace paraflux {

/// A column takes memory only when it is written, and a copy shares it until then. So a long basis
/// costs nothing unless it is used, and Belos's many copies are free.
class LaneVectors final : public Belos::MultiVec<double> {
 public:
  struct Layout {
    std::size_t size = 0;
    std::ptrdiff_t global_size = 0;
    Comm comm;
    Pool<float> pool;
  };
  using Base = Belos::MultiVec<double>;
  using Dense = Teuchos::SerialDenseMatrix<int, double>;

  LaneVectors(Layout& layout, int count) : layout_(layout) {
    for (int j = 0; j < count; ++j) columns_.push_back(std::make_shared<Values>());
  }

  static const LaneVectors& of(const Base& base) { return static_cast<const LaneVectors&>(base); }

  const float* read(int j) const {
    if (!*columns_[j]) std::fill_n(overwrite(j), layout_.size, 0.0F);
    return (*columns_[j])->data();
  }
  /// The old values stay where they are, for whoever is reading them, until the next overwrite().
  float* overwrite(int j) const {
    *columns_[j] = layout_.pool.take(layout_.size);
    return (*columns_[j])->data();
  }

  Base* Clone(const int count) const override { return new LaneVectors(layout_, count); }
  Base* CloneCopy() const override {
    auto* copy = new LaneVectors(layout_, GetNumberVecs());
    for (int j = 0; j < GetNumberVecs(); ++j) *copy->columns_[j] = *columns_[j];
    return copy;
  }
  Base* CloneCopy(const std::vector<int>& index) const override {
    return std::unique_ptr<Base>(view(index))->CloneCopy();
  }
  Base* CloneViewNonConst(const std::vector<int>& index) override { return view(index); }
  const Base* CloneView(const std::vector<int>& index) const override { return view(index); }
  std::ptrdiff_t GetGlobalLength() const override { return layout_.global_size; }
  int GetNumberVecs() const override { return static_cast<int>(columns_.size()); }

  void MvTimesMatAddMv(const double alpha, const Base& a, const Dense& b,
                       const double beta) override {
    for (int j = 0; j < GetNumberVecs(); ++j) {
      for (int k = 0; k < b.numRows(); ++k) {
        assign(j, alpha * b(k, j), of(a), k, k == 0 ? beta : 1.0, *this);
      }
    }
  }
  void MvAddMv(const double alpha, const Base& a, const double beta, const Base& b) override {
    for (int j = 0; j < GetNumberVecs(); ++j) assign(j, alpha, of(a), j, beta, of(b));
  }
  void MvScale(const double alpha) override { MvAddMv(alpha, *this, 0, *this); }
  void MvScale(const std::vector<double>& alpha) override {
    for (int j = 0; j < GetNumberVecs(); ++j) assign(j, alpha[j], *this, j, 0, *this);
  }

  void MvTransMv(const double alpha, const Base& a, Dense& b) const override {
    for (int j = 0; j < GetNumberVecs(); ++j) {
      for (int k = 0; k < a.GetNumberVecs(); ++k) b(k, j) = alpha * local_dot(j, of(a), k);
      layout_.comm.sum(b[j], a.GetNumberVecs());
    }
  }
  void MvDot(const Base& a, std::vector<double>& b) const override {
    for (int j = 0; j < GetNumberVecs(); ++j) b[j] = local_dot(j, of(a), j);
    layout_.comm.sum(b.data(), GetNumberVecs());
  }
  /// Always the Euclidean norm: GMRES asks for no other.
  void MvNorm(std::vector<double>& norms, Belos::NormType /*type*/) const override {
    MvDot(*this, norms);
    for (double& norm : norms) norm = std::sqrt(norm);
  }

  void SetBlock(const Base& a, const std::vector<int>& index) override {
    for (std::size_t j = 0; j < index.size(); ++j) *columns_[index[j]] = *of(a).columns_[j];
  }
  void MvRandom() override {
    std::minstd_rand engine(layout_.comm.rank() + 1);
    std::uniform_real_distribution<float> uniform(-1, 1);
    for (int j = 0; j < GetNumberVecs(); ++j) {
      std::generate_n(overwrite(j), layout_.size, [&] { return uniform(engine); });
    }
  }
  void MvInit(const double alpha) override {
    for (int j = 0; j < GetNumberVecs(); ++j) std::fill_n(overwrite(j), layout_.size, alpha);
  }
  void MvPrint(std::ostream& stream) const override { stream << GetNumberVecs() << " columns\n"; }

 private:
  using Values = Pool<float>::Handle;

  LaneVectors* view(const std::vector<int>& index) const {
    auto* result = new LaneVectors(layout_, 0);
    for (const int j : index) result->columns_.push_back(columns_[j]);
    return result;
  }
  double local_dot(int j, const LaneVectors& a, int k) const {
    return dot(layout_.size, read(j), a.read(k));
  }
  /// Column j = alpha a_k + beta b_j.
  void assign(int j, double alpha, const LaneVectors& a, int k, double beta, const LaneVectors& b) {
    if (alpha == 1 && beta == 0) {
      *columns_[j] = *a.columns_[k];
      return;
    }
    const float* x = a.read(k);
    const float* y = beta != 0 ? b.read(j) : x;
    combine(layout_.size, alpha, x, beta, y, overwrite(j));
  }

  Layout& layout_;
  std::vector<std::shared_ptr<Values>> columns_;  // a view shares these
};

}  // namespace paraflux
