// Scratch memory that belongs to the calling thread.
#pragma once

#include <cstddef>

namespace paraflux::dsl {

/// Lends the thread's memory, aligned to a cache line. The memory grows to the largest loan, and
/// lasts until the thread ends. A loan after that, as by an exit handler, or during another loan,
/// as by a function that a tape calls, gets memory of its own.
class Scratch {
 public:
  explicit Scratch(std::size_t bytes) : memory_(this_thread().is_taken ? own_ : this_thread()) {
    if (bytes > memory_.bytes) grow(bytes);
    memory_.is_taken = true;
  }
  ~Scratch() {
    memory_.is_taken = false;
    if (&memory_ == &own_) release(own_);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  void* data() const { return memory_.data; }

 private:
  /// It has no destructor, so it stays valid while the thread's other objects are destroyed.
  struct Memory {
    void* data;
    std::size_t bytes;
    bool is_taken;
  };

  static Memory& this_thread() {
    static thread_local Memory memory{};
    return memory;
  }
  static void release(Memory& memory);
  void grow(std::size_t bytes);

  Memory own_{};
  Memory& memory_;
};

}  // namespace paraflux::dsl
