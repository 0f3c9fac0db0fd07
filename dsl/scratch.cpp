#include "dsl/scratch.h"

#include <new>

namespace paraflux::dsl {
namespace {

constexpr std::align_val_t cache_line{64};

}  // namespace

void Scratch::release(Memory& memory) {
  ::operator delete(memory.data, cache_line);
  memory.data = nullptr;
  memory.bytes = 0;
}

void Scratch::grow(std::size_t bytes) {
  struct Owner {
    ~Owner() {
      release(this_thread());
      this_thread().is_taken = true;
    }
  };
  if (&memory_ != &own_) {
    static thread_local const Owner owner;
  }
  release(memory_);
  memory_.data = ::operator new(bytes, cache_line);
  memory_.bytes = bytes;
}

}  // namespace paraflux::dsl
