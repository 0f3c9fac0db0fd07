// Long arrays are packed into shared mappings of huge pages. Touching fresh memory is a large part
// of a short run: small pages cost a fault each, and a huge page for one array is mostly wasted.
#include "lib/support/array.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdint>
#include <list>
#include <map>
#include <mutex>
#include <new>
#include <utility>

#include "lib/support/workers.h"

namespace paraflux {
namespace {

constexpr std::size_t line = 64, huge_page = std::size_t{2} << 20, usual_mapping = 32 * huge_page;
#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t shortest_packed = SIZE_MAX;  // the sanitizer must see each array
#else
constexpr std::size_t shortest_packed = std::size_t{64} << 10;
#endif

std::size_t round_up(std::size_t bytes, std::size_t unit) {
  return (bytes + unit - 1) / unit * unit;
}

struct Pages {
  char* first = nullptr;
  std::size_t count = 0;
};

/// The system clears a page at its first use, so one thread would otherwise clear them all.
void clear_on_workers([[maybe_unused]] Pages pages) {
#ifdef MADV_POPULATE_WRITE
  if (worker_count() == 1 || pages.count < 2) return;
  in_ranges(pages.count, 0, [&](int /*worker*/, std::size_t begin, std::size_t end) {
    madvise(pages.first + begin * huge_page, (end - begin) * huge_page, MADV_POPULATE_WRITE);
  });
#endif
}

class Mapping {
 public:
  explicit Mapping(std::size_t bytes)
      : size_(round_up(bytes, huge_page) + huge_page),
        memory_(static_cast<char*>(
            mmap(nullptr, size_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0))) {
    if (memory_ == MAP_FAILED) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
    madvise(memory_, size_, MADV_HUGEPAGE);
#endif
  }
  ~Mapping() { munmap(memory_, size_); }
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;

  /// The first gap that is long enough, which is the likeliest to have been touched. Or null.
  void* take(std::size_t bytes) {
    char* place = memory_ + misalignment();
    const auto fits = [&](const char* end) { return bytes <= std::size_t(end - place); };
    for (const auto& [start, length] : arrays_) {
      if (fits(start)) break;
      place = start + length;
    }
    return fits(memory_ + size_) ? arrays_.emplace(place, bytes).first->first : nullptr;
  }
  /// The huge pages up to `end` that no call has returned yet, and more to make a multiple.
  Pages fresh_pages(const char* end, std::size_t multiple) {
    char* const first = memory_ + reached_;
    if (end <= first) return {};
    const std::size_t count =
        std::min(round_up(end - first, multiple * huge_page), size_ - reached_) / huge_page;
    reached_ += count * huge_page;
    return {first, count};
  }
  bool release(void* array) { return arrays_.erase(static_cast<char*>(array)) > 0; }
  /// A very long array has a mapping to itself, which goes back to the system with it.
  bool is_shared() const { return size_ == usual_mapping + huge_page; }
  bool empty() const { return arrays_.empty(); }

 private:
  std::size_t misalignment() const {
    const auto address = reinterpret_cast<std::uintptr_t>(memory_);
    return round_up(address, huge_page) - address;
  }

  std::size_t size_;
  char* memory_;
  std::size_t reached_ = misalignment();
  std::map<char*, std::size_t> arrays_;  // their lengths
};

struct Mappings {
  std::mutex mutex;
  std::list<Mapping> list;
};

/// Never destroyed, since a host may destroy its solvers at exit.
Mappings& mappings() {
  static auto* const all = new Mappings;
  return *all;
}

std::pair<void*, Pages> pack(std::size_t bytes) {
  const auto take_from = [&](Mapping& mapping) -> std::pair<void*, Pages> {
    void* const array = mapping.take(bytes);
    if (array == nullptr) return {};
    return {array, mapping.fresh_pages(static_cast<char*>(array) + bytes, worker_count())};
  };
  Mappings& all = mappings();
  const std::lock_guard lock(all.mutex);
  if (bytes > usual_mapping / 4) return take_from(all.list.emplace_back(bytes));
  for (Mapping& mapping : all.list) {
    if (!mapping.is_shared()) continue;
    if (const auto taken = take_from(mapping); taken.first != nullptr) return taken;
  }
  return take_from(all.list.emplace_back(usual_mapping));
}

}  // namespace

void* allocate_array(std::size_t bytes) {
  if (bytes < shortest_packed) return ::operator new (bytes + 2 * line, std::align_val_t{line});
  // The odd padding keeps arrays of like length from competing for the same sets of the cache.
  const auto [array, fresh] = pack(round_up(bytes, line) + 37 * line);
  clear_on_workers(fresh);
  return array;
}

void free_array(void* array, std::size_t bytes) noexcept {
  if (bytes < shortest_packed) return ::operator delete (array, std::align_val_t{line});
  Mappings& all = mappings();
  const std::lock_guard lock(all.mutex);
  const auto owner = std::find_if(all.list.begin(), all.list.end(),
                                  [&](Mapping& mapping) { return mapping.release(array); });
  if (owner->empty()) all.list.erase(owner);
}

}  // namespace paraflux
