#include "lib/time/tableau_checks.h"

#include <algorithm>
#include <limits>

#include "lib/support/error.h"

extern "C" void dgeev_(const char* left, const char* right, const int* n, double* a, const int* lda,
                       double* real, double* imaginary, double* vl, const int* ldvl, double* vr,
                       const int* ldvr, double* work, const int* lwork, int* info, std::size_t,
                       std::size_t);

namespace paraflux::tableaus {
namespace {

/// Lets a matrix that was typed with eight digits keep its properties.
constexpr Real tolerance = 1e-6L;
constexpr Real max_condition = 1e7L;
constexpr int max_tree_order = 10;

/// The simplifying conditions of Hairer and Wanner, Section IV.5. They are tested on Legendre
/// polynomials: on a power of high degree, a condition that fails is missed by less than round-off.
class Conditions {
 public:
  explicit Conditions(const Matrix& a)
      : a_(a), b_(a.back()), stages_(static_cast<int>(a.size())), degrees_(2 * stages_) {
    for (const Real c : row_sums(a)) {
      values_.push_back(legendre(degrees_, c));
      integrals_.push_back(legendre_integrals(degrees_, c));
    }
  }

  int quadrature_order() const {  // B
    return first_failure(stages_ - 1, [&](int i, int k) { return stage_defect(i, k); });
  }
  int stage_order() const {  // C
    return first_failure(0, [&](int i, int k) { return stage_defect(i, k); });
  }
  int adjoint_order() const {  // D
    return first_failure(0, [&](int j, int k) {
      Real defect = -b_[j] * ((k == 0 ? 1 : 0) - integrals_[j][k]);
      for (int i = 0; i < stages_; ++i) defect += b_[i] * values_[i][k] * a_[i][j];
      return defect;
    });
  }

 private:
  Real stage_defect(int i, int k) const {
    Real defect = -integrals_[i][k];
    for (int j = 0; j < stages_; ++j) defect += a_[i][j] * values_[j][k];
    return defect;
  }

  /// The lowest degree with a defect in one of the stages from `first` on.
  template <typename Defect>
  int first_failure(int first, Defect defect) const {
    for (int k = 0; k < degrees_; ++k) {
      for (int i = first; i < stages_; ++i) {
        if (!(std::abs(defect(i, k)) <= tolerance * (k + 1))) return k;
      }
    }
    return degrees_;
  }

  const Matrix& a_;
  const Vector& b_;
  int stages_, degrees_;
  Matrix values_, integrals_;  // [stage][degree]
};

/// The order by Butcher's conditions, one for each rooted tree, up to `limit`.
int order_by_trees(const Matrix& a, int limit) {
  struct Tree {
    int order;
    std::size_t last_child;  // children are added by ascending index, so no tree comes twice
    Real density;
    Vector weights;
  };
  std::vector<Tree> trees = {{1, 0, 1, Vector(a.size(), 1)}};
  for (int order = 2; order <= limit; ++order) {
    const std::size_t known = trees.size();
    for (std::size_t root = 0; root < known; ++root) {
      for (std::size_t child = trees[root].last_child; child < known; ++child) {
        if (trees[root].order + trees[child].order != order) continue;
        const Real density = trees[root].density / trees[root].order * trees[child].density * order;
        Vector weights = times(a, trees[child].weights);
        for (std::size_t i = 0; i < a.size(); ++i) weights[i] *= trees[root].weights[i];
        if (std::abs(density * dot(a.back(), weights) - 1) > 10 * order * tolerance) {
          return order - 1;
        }
        trees.push_back({order, child, density, std::move(weights)});
      }
    }
  }
  return limit;
}

/// The weights are positive, and M is semidefinite: with its diagonal raised by the
/// tolerance, elimination meets positive pivots only.
bool is_algebraically_stable(const Matrix& a) {
  const Vector& b = a.back();
  const std::size_t n = a.size();
  Matrix m(n, Vector(n));
  for (std::size_t i = 0; i < n; ++i) {
    if (b[i] <= 0) return false;
    for (std::size_t j = 0; j < n; ++j) m[i][j] = b[i] * a[i][j] + b[j] * a[j][i] - b[i] * b[j];
    m[i][i] += tolerance;
  }
  for (std::size_t k = 0; k < n; ++k) {
    if (m[k][k] <= 0) return false;
    for (std::size_t i = k + 1; i < n; ++i) {
      for (std::size_t j = k + 1; j < n; ++j) m[i][j] -= m[i][k] * m[k][j] / m[k][k];
    }
  }
  return true;
}

std::vector<std::complex<double>> eigenvalues(const Matrix& a) {
  const int n = static_cast<int>(a.size()), one = 1, work_size = 8 * n;
  std::vector<double> entries, real(n), imaginary(n), work(work_size);
  for (const Vector& row : a) entries.insert(entries.end(), row.begin(), row.end());
  int info = 0;
  dgeev_("N", "N", &n, entries.data(), &n, real.data(), imaginary.data(), nullptr, &one, nullptr,
         &one, work.data(), &work_size, &info, 1, 1);
  if (info != 0) refuse("time.a: the eigenvalues that decide A-stability could not be found");
  std::vector<std::complex<double>> result(n);
  for (int i = 0; i < n; ++i) result[i] = {real[i], imaginary[i]};
  return result;
}

/// |R(iy)|, where R(z) is the last entry of inv(I - z A) 1.
Real amplification(const Matrix& a, Real y) {
  using Complex = std::complex<Real>;
  std::vector<std::vector<Complex>> shifted(a.size());
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < a.size(); ++j) shifted[i].emplace_back(i == j, -y * a[i][j]);
  }
  const auto inverse = inverse_of(shifted);
  if (!inverse) return std::numeric_limits<Real>::infinity();
  Complex sum = 0;
  for (const Complex& entry : inverse->back()) sum += entry;
  return std::abs(sum);
}

/// Ascending from 0, and among them all y with |R(iy)| = level. Those iy are eigenvalues of a
/// Hamiltonian matrix, since R(z) = e_s' inv(F - z) F 1 with F = inv(A). So no peak, however
/// narrow, lies between two neighbours without covering their midpoint.
std::vector<double> level_crossings(const Matrix& f, Real level) {
  const std::size_t n = f.size();
  const Vector g = row_sums(f);
  Matrix hamiltonian(2 * n, Vector(2 * n));
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      hamiltonian[i][j] = f[i][j];
      hamiltonian[i][n + j] = g[i] * g[j] / (level * level);
      hamiltonian[n + i][n + j] = -f[j][i];
    }
  }
  hamiltonian[2 * n - 1][n - 1] = -1;
  std::vector<double> crossings = {0};
  for (const auto& value : eigenvalues(hamiltonian)) crossings.push_back(std::abs(value.imag()));
  std::sort(crossings.begin(), crossings.end());
  return crossings;
}

void require_a_stable(const Matrix& a, const Matrix& inverse) {
  for (const std::complex<double>& pole : eigenvalues(inverse)) {
    if (pole.real() > tolerance * std::abs(pole)) continue;
    refuse(
        "time.a: the method is not A-stable: its stage equations have a pole at z = {:.4g}{:+.4g}i."
        " All eigenvalues of the matrix need a positive real part",
        pole.real(), pole.imag());
  }
  const Real level = 1 + tolerance;
  const std::vector<double> crossings = level_crossings(inverse, level);
  for (std::size_t i = 1; i < crossings.size(); ++i) {
    const double y = (crossings[i - 1] + crossings[i]) / 2;
    const auto size = static_cast<double>(amplification(a, y));
    if (size <= level) continue;
    refuse("time.a: the method is not A-stable: |R(z)| = {:.7g} exceeds 1 at z = {:.4g}i", size, y);
  }
}

Real norm(const Matrix& a) {
  Real largest = 0;
  for (const Vector& row : a) {
    Real sum = 0;
    for (const Real entry : row) sum += std::abs(entry);
    largest = std::max(largest, sum);
  }
  return largest;
}

}  // namespace

void classify(const Matrix& a, Tableau& tableau) {
  const Conditions conditions(a);
  const int p = conditions.quadrature_order(), k = conditions.stage_order();
  tableau.quadrature_order = p;
  tableau.stage_order = k;
  // Butcher's theorem settles Radau and Lobatto methods, whose trees would be too many.
  tableau.order = std::min({p, k + conditions.adjoint_order() + 1, 2 * k + 2});
  if (tableau.order < p) {
    tableau.order = std::max(tableau.order, order_by_trees(a, std::min(p, max_tree_order)));
  }
  tableau.algebraically_stable = is_algebraically_stable(a);
}

void require_paper_class(const Matrix& a) {
  const std::optional<Matrix> inverse = inverse_of(a);
  if (!inverse || !(norm(a) * norm(*inverse) < max_condition)) {
    refuse(
        "time.a: the matrix is not invertible. Methods with an explicit stage, such as the "
        "trapezoidal rule, are outside the supported class");
  }
  const auto last_node = static_cast<double>(row_sums(a).back());
  if (std::abs(last_node - 1) > tolerance) {
    refuse(
        "time.a: the method is not stiffly accurate: the last row serves as the weights, so it "
        "must sum to 1, but it sums to {:.9g}{}",
        last_node, std::abs(last_node - 1) < 1e-2 ? ". Give the entries to 8 digits or more" : "");
  }
  require_a_stable(a, *inverse);
}

}  // namespace paraflux::tableaus
