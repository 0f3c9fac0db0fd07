// Storage for the long arrays of the kernels.
#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>
#include <vector>

namespace paraflux {

/// Aligns to a cache line, leaves room for a kernel to overrun the end by two SIMD registers, and
/// asks for huge pages: first touching small ones costs more than the whole assembly.
template <typename T>
struct KernelAllocator {
  using value_type = T;

  KernelAllocator() = default;
  template <typename U>
  explicit KernelAllocator(const KernelAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) {
    constexpr std::size_t line = 64, huge_page = std::size_t{2} << 20;
    std::size_t bytes = count * sizeof(T) + 2 * line;
    const std::size_t alignment = bytes >= huge_page / 2 ? huge_page : line;
    bytes = (bytes + alignment - 1) / alignment * alignment;
    void* memory = std::aligned_alloc(alignment, bytes);
    if (memory == nullptr) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    if (alignment == huge_page) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    return static_cast<T*>(memory);
  }
  void deallocate(T* memory, std::size_t /*count*/) { std::free(memory); }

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
