// Scratch memory that belongs to the calling thread.
#pragma once

#include <cstddef>

namespace paraflux::dsl {

/// Lends the thread's memory, aligned to a cache line; one loan at a time. The memory grows to the
/// largest loan, and lasts until the thread ends. Exit handlers can still borrow after that.
class Scratch {
 public:
  explicit Scratch(std::size_t bytes) : memory_(this_thread()) {
    if (bytes > memory_.bytes) grow(bytes);
  }
  ~Scratch() {
    if (memory_.thread_has_ended) release(memory_);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  void* data() const { return memory_.data; }

 private:
  /// It has no destructor, so it stays valid while the thread's other objects are destroyed.
  struct Memory {
    void* data;
    std::size_t bytes;
    bool thread_has_ended;
  };

  static Memory& this_thread() {
    static thread_local Memory memory{};
    return memory;
  }
  static void release(Memory& memory);
  void grow(std::size_t bytes);

  Memory& memory_;
};

}  // namespace paraflux::dsl
