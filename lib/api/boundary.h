// What every C function shares: exceptions become statuses, and arguments are checked.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "include/paraflux.h"
#include "lib/api/environment.h"
#include "lib/problem/settings.h"
#include "lib/support/error.h"

namespace paraflux {

/// Call it in a handler. Keeps the message for this thread, with the name of the C function before
/// that of a bad argument, and returns the status.
int record_exception(const char* function) noexcept;
/// For a message that lives for ever. It allocates nothing.
int record_error(Status status, const char* message) noexcept;
const char* last_error() noexcept;

template <typename Work>
int status_of(const char* function, const Work& work) noexcept {
  try {
    work();
    return PARAFLUX_OK;
  } catch (...) {
    return record_exception(function);
  }
}

/// For a call that takes no turn: see handles.h.
template <typename Work>
int guarded(const char* function, const Work& work) noexcept {
  const Environment environment(Environment::Subnormals::keep);
  return status_of(function, work);
}

/// In what follows, `name` is that of the argument.
template <typename T>
T& required(T* pointer, const char* name) {
  if (pointer == nullptr) fail(Status::bad_argument, "{} is null", name);
  return *pointer;
}

inline std::string text_argument(const char* text, const char* name) {
  return &required(text, name);
}

/// Null is as good as "".
inline std::string optional_text(const char* text) { return text == nullptr ? "" : text; }

void check_finite(const double* values, std::int64_t length);
void check_array(const void* array, std::int64_t length, const char* name);
/// Also that there is room for `needed` elements.
void check_buffer(const void* buffer, std::int64_t capacity, std::int64_t needed, const char* name);
int small_argument(std::int64_t value, const char* name);

template <typename T>
std::vector<T> array_argument(const T* array, std::int64_t length, const char* name) {
  check_array(array, length, name);
  return std::vector<T>(array, array + length);
}

FieldSettings field_argument(int layout, const double* values, std::int64_t length);

/// As with a string, a null buffer with no capacity asks for the length alone.
inline bool asks_for_length(const void* buffer, std::int64_t capacity, const std::int64_t* length) {
  return capacity == 0 && buffer == nullptr && length != nullptr;
}

template <typename T>
void give_array(const std::vector<T>& values, T* buffer, std::int64_t capacity,
                std::int64_t* length, const char* name = "values") {
  const auto size = static_cast<std::int64_t>(values.size());
  if (length != nullptr) *length = size;
  if (asks_for_length(buffer, capacity, length)) return;
  check_buffer(buffer, capacity, size, name);
  std::copy(values.begin(), values.end(), buffer);
}

void give_text(std::string_view text, char* buffer, std::int64_t capacity, std::int64_t* length);

}  // namespace paraflux
