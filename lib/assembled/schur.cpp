#include "lib/assembled/schur.h"

#include <cmath>
#include <cstddef>

extern "C" void dgees_(const char* vectors, const char* sort, const void* select, const int* n,
                       double* a, const int* lda, int* sorted, double* real, double* imaginary,
                       double* q, const int* ldq, double* work, const int* lwork, int* flags,
                       int* info, std::size_t, std::size_t);

namespace paraflux {

std::optional<SchurForm> schur_form(const std::vector<double>& w, int size) {
  SchurForm form{size, w, w, {}};
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) {
      if (!std::isfinite(w[i * size + j])) return std::nullopt;
      form.t_columns[j * size + i] = w[i * size + j];
    }
  }
  const int room = 3 * size;
  std::vector<double> real(size), imaginary(size), work(room);
  int sorted = 0, info = 0;
  dgees_("V", "N", nullptr, &size, form.t_columns.data(), &size, &sorted, real.data(),
         imaginary.data(), form.q_columns.data(), &size, work.data(), &room, nullptr, &info, 1, 1);
  if (info != 0) return std::nullopt;
  for (int i = 0; i < size; i += form.blocks.back().size) {
    form.blocks.push_back({i, imaginary[i] != 0 ? 2 : 1});
  }
  return form;
}

}  // namespace paraflux
