// A mutation of whole words. Changed bytes seldom get past the syntax, and these mostly do.
#pragma once

#include <algorithm>
#include <cctype>
#include <cstdint>
#include <random>
#include <string>
#include <string_view>
#include <vector>

extern "C" {
[[gnu::weak]] std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t limit);
std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size, std::size_t limit,
                                    unsigned seed);
}

namespace paraflux::fuzz {

/// Replaces a word by one of the patterns, in which `%` stands for that word and `?` for any of the
/// input. One time in four it leaves the work to libFuzzer. Returns the new size.
inline std::size_t mutate_word(std::uint8_t* data, std::size_t size, std::size_t limit,
                               unsigned seed, const std::vector<std::string_view>& patterns) {
  std::mt19937 random(seed);
  if (size == 0 || random() % 4 == 0) return LLVMFuzzerMutate(data, size, limit);
  std::string text(data, data + size);
  const auto is_inside = [&](std::size_t i) { return std::isalnum(data[i]) || data[i] == '.'; };
  const auto pick_word = [&] {
    std::size_t start = random() % size;
    while (start > 0 && !is_inside(start)) --start;
    while (start > 0 && is_inside(start - 1)) --start;
    std::size_t end = start;
    while (end < size && is_inside(end)) ++end;
    return std::string_view(text).substr(start, end - start);
  };
  const std::string_view word = pick_word();
  std::string replacement;
  for (const char c : patterns[random() % patterns.size()]) {
    replacement += c == '%' ? word : c == '?' ? pick_word() : std::string_view(&c, 1);
  }
  text.replace(word.data() - text.data(), word.size(), replacement);
  if (text.size() > limit) return LLVMFuzzerMutate(data, size, limit);
  std::copy(text.begin(), text.end(), data);
  return text.size();
}

}  // namespace paraflux::fuzz
