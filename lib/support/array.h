// Storage for the long arrays of the kernels.
#pragma once

#include <sys/mman.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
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
    const std::size_t alignment = alignment_for(count);
    // Arrays that are read side by side would otherwise compete for the same sets of the cache.
    static std::atomic<std::size_t> made = 0;
    const std::size_t offset = alignment == huge_page ? made++ * 37 % 512 * line : 0;
    const std::size_t bytes = offset + count * sizeof(T) + 2 * line;
    char* memory = static_cast<char*>(
        std::aligned_alloc(alignment, (bytes + alignment - 1) / alignment * alignment));
    if (memory == nullptr) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    const std::size_t pages = (bytes + huge_page - worth_a_page) / huge_page;
    if (alignment == huge_page) madvise(memory, pages * huge_page, MADV_HUGEPAGE);
#endif
    return reinterpret_cast<T*>(memory + offset);
  }
  void deallocate(T* array, std::size_t count) {
    const std::size_t offset = reinterpret_cast<std::uintptr_t>(array) % alignment_for(count);
    std::free(reinterpret_cast<char*>(array) - offset);
  }

  bool operator==(const KernelAllocator& /*other*/) const { return true; }
  bool operator!=(const KernelAllocator& /*other*/) const { return false; }

 private:
  static constexpr std::size_t line = 64, huge_page = std::size_t{2} << 20;
  static constexpr std::size_t worth_a_page = huge_page / 16 * 7;  // less stays on small pages
  static std::size_t alignment_for(std::size_t count) {
    return count * sizeof(T) >= worth_a_page ? huge_page : line;
  }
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
