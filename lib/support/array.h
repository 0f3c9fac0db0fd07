// Storage for the long arrays of the kernels.
#pragma once

#include <cstddef>
#include <cstring>
#include <memory>
#include <vector>

namespace paraflux {

/// Aligns to a cache line, and leaves room for a kernel to overrun the end by two SIMD registers.
void* allocate_array(std::size_t bytes);
void free_array(void* array, std::size_t bytes) noexcept;

template <typename T>
struct KernelAllocator {
  using value_type = T;

  KernelAllocator() = default;
  template <typename U>
  explicit KernelAllocator(const KernelAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) { return static_cast<T*>(allocate_array(count * sizeof(T))); }
  void deallocate(T* array, std::size_t count) { free_array(array, count * sizeof(T)); }

  bool operator==(const KernelAllocator& /*other*/) const { return true; }
  bool operator!=(const KernelAllocator& /*other*/) const { return false; }
};

template <typename T>
using Array = std::vector<T, KernelAllocator<T>>;

/// As assign(size, 0), at the speed of memset.
template <typename T>
void assign_zeros(Array<T>& array, std::size_t size) {
  if (array.size() != size) return array.assign(size, T{});
  if (size > 0) std::memset(array.data(), 0, size * sizeof(T));
}

/// Hands out arrays that nobody else holds, and makes a new one only when all are in use.
template <typename T>
class Pool {
 public:
  using Handle = std::shared_ptr<Array<T>>;

  /// The values are arbitrary.
  Handle take(std::size_t size) {
    auto free = arrays_.begin();
    while (free != arrays_.end() && free->use_count() > 1) ++free;
    const Handle& array =
        free != arrays_.end() ? *free : arrays_.emplace_back(std::make_shared<Array<T>>());
    array->resize(size);
    return array;
  }

 private:
  std::vector<Handle> arrays_;
};

}  // namespace paraflux
