// The keys that a user has set, each with its checked value and the place it came from.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "lib/problem/literal.h"
#include "lib/problem/settings.h"
#include "lib/support/error.h"

namespace paraflux {

/// Where assignments come from: a file's name, or none for a call; and the base of their paths.
struct Origin {
  std::string file;
  std::filesystem::path folder;
};

using Matrix = std::vector<std::vector<double>>;
/// Each has its text. One that was given as a number is of that kind.
using Names = std::vector<Literal>;

struct Entry {
  /// Nothing marks a named table such as `report.a`. A list that was given as one number is a
  /// double, and a choice is its index.
  using Value =
      std::variant<std::monostate, bool, int, double, std::string, std::vector<double>, Matrix,
                   Names, std::filesystem::path, std::shared_ptr<const FieldSettings>>;
  Value value;
  std::string place;       // "file:line", or empty
  std::int64_t order = 0;  // in which the entries were first set
  /// For a number that replaced a list, that list's length: so `mesh.cells=16` keeps the dimension.
  std::size_t former_size = 0;
};

/// Checks an assignment against the table of keys.
Entry make_entry(const Assignment& assignment, const Origin& origin);

class Entries {
 public:
  /// Also marks the named table that `path` lies in.
  void put(const KeyPath& path, Entry entry);
  /// Removes all below `path`, and leaves it its place in the order.
  void clear(const KeyPath& path);
  /// Removes `path` and all below it, and a named table that this leaves empty.
  void erase(const KeyPath& path);

  const Entry* find(const KeyPath& path) const;
  bool has(const KeyPath& path) const { return find(path) != nullptr; }
  /// The parts that follow `path` in an entry, in the user's order.
  std::vector<std::string> names(const KeyPath& path) const;
  const std::map<KeyPath, Entry>& all() const { return entries_; }

  /// Nothing if the key is not set, or holds another type.
  template <typename T>
  std::optional<T> get(const KeyPath& path) const {
    const Entry* entry = find(path);
    const T* value = entry ? std::get_if<T>(&entry->value) : nullptr;
    return value ? std::optional<T>(*value) : std::nullopt;
  }
  /// Empty if the key is not set. A single number is repeated `size` times.
  std::vector<double> list(const KeyPath& path, std::size_t size = 1) const;
  /// The texts of a list of names; empty if the key is not set.
  std::vector<std::string> words(const KeyPath& path) const;
  /// The first choice if the key is not set.
  template <typename Enum>
  Enum choice(const KeyPath& path) const {
    return static_cast<Enum>(get<int>(path).value_or(0));
  }
  /// Which of several alternatives `table` has, or -1 for none. Two are refused.
  int alternative(const KeyPath& table, const std::vector<const char*>& names) const;
  std::optional<Formula> formula(const KeyPath& path) const;

  /// Refuses the problem, with the key and its place before the message.
  template <typename... Args>
  [[noreturn]] void blame(const KeyPath& path, fmt::format_string<Args...> format,
                          Args&&... args) const {
    refuse("{}: {}", label(path), fmt::format(format, std::forward<Args>(args)...));
  }

 private:
  std::string label(const KeyPath& path) const;

  std::map<KeyPath, Entry> entries_;
  std::int64_t next_order_ = 0;
};

}  // namespace paraflux
