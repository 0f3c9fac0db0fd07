#include "lib/problem/entries.h"

#include <algorithm>

namespace paraflux {
namespace {

/// The named table that a key lies in or is, such as `report.a`; or else an empty path.
KeyPath named_table(const KeyPath& path) {
  if (path.size() < 2) return {};
  KeyPath table = {path[0], path[1]};
  return find_key(table) ? KeyPath() : table;
}

}  // namespace

void Entries::put(const KeyPath& path, Entry entry) {
  const KeyPath table = named_table(path);
  if (!table.empty()) entries_.try_emplace(table, Entry{{}, entry.place, next_order_++});
  if (std::holds_alternative<std::monostate>(entry.value)) return;
  const Entry* old = find(path);
  entry.order = old ? old->order : next_order_++;
  if (old) {
    const auto* list = std::get_if<std::vector<double>>(&old->value);
    entry.former_size = list ? list->size() : old->former_size;
  }
  entries_[path] = std::move(entry);
}

void Entries::clear(const KeyPath& path) {
  auto at = entries_.upper_bound(path);
  while (at != entries_.end() && starts_with(at->first, path)) at = entries_.erase(at);
}

void Entries::erase(const KeyPath& path) {
  const std::size_t before = entries_.size();
  clear(path);
  entries_.erase(path);
  const KeyPath table = named_table(path);
  if (entries_.size() < before && !table.empty() && names(table).empty()) entries_.erase(table);
}

const Entry* Entries::find(const KeyPath& path) const {
  const auto at = entries_.find(path);
  return at == entries_.end() ? nullptr : &at->second;
}

std::vector<std::string> Entries::names(const KeyPath& path) const {
  std::vector<std::pair<std::int64_t, std::string>> found;
  for (auto at = entries_.upper_bound(path); at != entries_.end() && starts_with(at->first, path);
       ++at) {
    const std::string& name = at->first[path.size()];
    if (found.empty() || found.back().second != name) found.emplace_back(at->second.order, name);
  }
  std::sort(found.begin(), found.end());
  std::vector<std::string> names;
  names.reserve(found.size());
  for (auto& [order, name] : found) names.push_back(std::move(name));
  return names;
}

std::vector<double> Entries::list(const KeyPath& path, std::size_t size) const {
  if (const auto number = get<double>(path)) return std::vector<double>(size, *number);
  return get<std::vector<double>>(path).value_or(std::vector<double>());
}

std::vector<std::string> Entries::words(const KeyPath& path) const {
  std::vector<std::string> texts;
  for (const Literal& name : get<Names>(path).value_or(Names())) texts.push_back(name.text);
  return texts;
}

int Entries::alternative(const KeyPath& table, const std::vector<const char*>& names) const {
  int found = -1;
  for (int i = 0; i < static_cast<int>(names.size()); ++i) {
    if (!has(child(table, names[i]))) continue;
    if (found >= 0) {
      blame(child(table, names[i]), "{} is set too; keep one of them",
            spell(child(table, names[found])));
    }
    found = i;
  }
  return found;
}

std::optional<Formula> Entries::formula(const KeyPath& path) const {
  const std::optional<std::string> text = get<std::string>(path);
  if (!text) return std::nullopt;
  const std::string& place = find(path)->place;
  return Formula{place.empty() ? spell(path) : fmt::format("{} ({})", spell(path), place), *text};
}

std::string Entries::label(const KeyPath& path) const {
  const Entry* entry = find(path);
  return entry && !entry->place.empty() ? entry->place + ": " + spell(path) : spell(path);
}

}  // namespace paraflux
