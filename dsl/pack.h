// Short vectors in SIMD registers. Only for *.isa.cpp files: see dsl/isa.h.
#pragma once

namespace paraflux::PARAFLUX_ISA {

template <typename T>
constexpr int register_width = PARAFLUX_VECTOR_BYTES / sizeof(T);

/// N values, a power of two or a multiple of the register width, in as few registers as hold them.
template <typename T, int N = register_width<T>>
struct Pack {
  static constexpr int width = N < register_width<T> ? N : register_width<T>;
  static constexpr int parts = N / width;
  // The alias syntax drops these attributes from a dependent type.
  typedef T Register __attribute__((vector_size(width * sizeof(T)), aligned(sizeof(T))));

  Register part[parts];

  Pack() = default;
  /// Implicit, as Sacado needs it to be. Subtracting keeps the sign of a zero.
  [[gnu::always_inline]] Pack(T value) {
#pragma GCC unroll 8
    for (int i = 0; i < parts; ++i) part[i] = value - Register{};
  }

  template <typename Function>
  [[gnu::always_inline]] static Pack make(const Function& function) {
    Pack result;
#pragma GCC unroll 8
    for (int i = 0; i < parts; ++i) result.part[i] = function(i);
    return result;
  }
  [[gnu::always_inline]] static Pack all(T value) { return value; }
  [[gnu::always_inline]] static Pack load(const T* from) {
    return make([&](int i) { return *reinterpret_cast<const Register*>(from + i * width); });
  }
  [[gnu::always_inline]] void store(T* to) const {
#pragma GCC unroll 8
    for (int i = 0; i < parts; ++i) *reinterpret_cast<Register*>(to + i * width) = part[i];
  }

  /// Through a change of precision.
  template <typename Other>
  [[gnu::always_inline]] static Pack convert(const Other* from) {
    typedef Other Source __attribute__((vector_size(width * sizeof(Other)), aligned(4)));
    return make([&](int i) {
      return __builtin_convertvector(*reinterpret_cast<const Source*>(from + i * width), Register);
    });
  }
  template <typename Other>
  [[gnu::always_inline]] void store_as(Other* to) const {
    typedef Other Target __attribute__((vector_size(width * sizeof(Other)), aligned(4)));
#pragma GCC unroll 8
    for (int i = 0; i < parts; ++i) {
      *reinterpret_cast<Target*>(to + i * width) = __builtin_convertvector(part[i], Target);
    }
  }

  [[gnu::always_inline]] T operator[](int lane) const { return part[lane / width][lane % width]; }
  [[gnu::always_inline]] Pack operator+(const Pack& b) const {
    return make([&](int i) { return part[i] + b.part[i]; });
  }
  [[gnu::always_inline]] Pack operator-(const Pack& b) const {
    return make([&](int i) { return part[i] - b.part[i]; });
  }
  [[gnu::always_inline]] Pack operator*(const Pack& b) const {
    return make([&](int i) { return part[i] * b.part[i]; });
  }
  [[gnu::always_inline]] Pack operator/(const Pack& b) const {
    return make([&](int i) { return part[i] / b.part[i]; });
  }
  [[gnu::always_inline]] Pack operator*(T b) const { return *this * all(b); }
  [[gnu::always_inline]] Pack operator-() const {
    return make([&](int i) { return -part[i]; });
  }
  [[gnu::always_inline]] void operator+=(const Pack& b) { *this = *this + b; }
  [[gnu::always_inline]] void operator-=(const Pack& b) { *this = *this - b; }

  /// The larger of the two in each lane. A NaN in `b` is passed over.
  [[gnu::always_inline]] Pack max(const Pack& b) const {
    return make([&](int i) { return b.part[i] > part[i] ? b.part[i] : part[i]; });
  }
  [[gnu::always_inline]] Pack min(const Pack& b) const {
    return make([&](int i) { return b.part[i] < part[i] ? b.part[i] : part[i]; });
  }
  [[gnu::always_inline]] Pack sqrt() const {
    T values[N];
    store(values);
#pragma omp simd
    for (int lane = 0; lane < N; ++lane) values[lane] = __builtin_sqrt(values[lane]);
    return load(values);
  }
  /// For a pack of one register, and a comparison of such registers.
  template <typename Mask>
  [[gnu::always_inline]] static Pack select(const Mask& mask, const Pack& yes, const Pack& no) {
    return make([&](int i) { return mask ? yes.part[i] : no.part[i]; });
  }
  /// Zero in the lanes where `mask` is zero.
  [[gnu::always_inline]] Pack where(const Pack& mask) const {
    return make([&](int i) { return mask.part[i] != 0 ? part[i] : Register{}; });
  }
  T sum() const {
    T total = 0;
    for (int lane = 0; lane < N; ++lane) total += (*this)[lane];
    return total;
  }
  T largest() const {
    T most = (*this)[0];
    for (int lane = 1; lane < N; ++lane) most = (*this)[lane] > most ? (*this)[lane] : most;
    return most;
  }
  /// One in the lanes from `begin` up to `end`, and zero in the others.
  [[gnu::always_inline]] static Pack ones(int begin, int end) {
    T values[N];
#pragma GCC unroll 16
    for (int lane = 0; lane < N; ++lane) values[lane] = lane >= begin && lane < end ? 1 : 0;
    return load(values);
  }
};

}  // namespace paraflux::PARAFLUX_ISA
