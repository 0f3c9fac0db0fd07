#include "lib/api/boundary.h"

#include <climits>
#include <cmath>
#include <new>

#include "dsl/parse.h"

namespace paraflux {
namespace {

static_assert(static_cast<int>(Status::solve_failed) == PARAFLUX_SOLVE_FAILED &&
              static_cast<int>(Status::bad_input) == PARAFLUX_BAD_INPUT &&
              static_cast<int>(Status::bad_argument) == PARAFLUX_BAD_ARGUMENT &&
              static_cast<int>(Status::output_failed) == PARAFLUX_OUTPUT_FAILED &&
              static_cast<int>(Status::out_of_memory) == PARAFLUX_OUT_OF_MEMORY &&
              static_cast<int>(Status::cancelled) == PARAFLUX_CANCELLED &&
              static_cast<int>(Status::internal) == PARAFLUX_INTERNAL);

// A plain array has no destructor, so calls from a host's exit handlers still find it.
thread_local char message_buffer[4096];  // NOLINT(modernize-avoid-c-arrays)
thread_local const char* message = "";

int record(Status status, const char* prefix, const char* text) noexcept {
  const auto result = fmt::format_to_n(message_buffer, sizeof message_buffer - 1, "{}{}{}", prefix,
                                       *prefix == 0 ? "" : ": ", text);
  char* end = result.out;
  if (result.size >= sizeof message_buffer) {  // cut it between two characters
    while ((*--end & 0xC0) == 0x80 && end > message_buffer) continue;
  }
  *end = 0;
  return record_error(status, message_buffer);
}

}  // namespace

int record_error(Status status, const char* text) noexcept {
  message = text;
  return static_cast<int>(status);
}

const char* last_error() noexcept { return message; }

int record_exception(const char* function) noexcept {
  try {
    throw;
  } catch (const Error& error) {
    return record(error.status(), error.status() == Status::bad_argument ? function : "",
                  error.what());
  } catch (const dsl::Error& error) {
    return record(Status::bad_input, "", error.what());
  } catch (const std::bad_alloc&) {
    return record_error(Status::out_of_memory, "out of memory");
  } catch (const std::length_error&) {
    return record_error(Status::out_of_memory, "out of memory: an array would be too long");
  } catch (const std::exception& error) {
    return record(Status::internal, "internal error", error.what());
  } catch (...) {
    return record_error(Status::internal, "internal error: an unknown exception");
  }
}

void check_array(const void* array, std::int64_t length, const char* name) {
  constexpr std::int64_t beyond_any_memory = std::int64_t{1} << 44;
  if (length < 0 || length > beyond_any_memory) {
    fail(Status::bad_argument, "{} cannot be the length of {}", length, name);
  }
  if (array == nullptr && length > 0) fail(Status::bad_argument, "{} is null", name);
}

void check_finite(const double* values, std::int64_t length) {
  for (std::int64_t i = 0; i < length; ++i) {
    if (!std::isfinite(values[i])) {
      fail(Status::bad_argument, "the value at index {} is {}", i, values[i]);
    }
  }
}

void check_buffer(const void* buffer, std::int64_t capacity, std::int64_t needed,
                  const char* name) {
  if (capacity < needed) {
    fail(Status::bad_argument, "{} is too short: its capacity is {}, and {} is needed", name,
         capacity, needed);
  }
  check_array(buffer, needed, name);
}

int small_argument(std::int64_t value, const char* name) {
  if (value < 0 || value > INT_MAX) fail(Status::bad_argument, "{} cannot be {}", name, value);
  return static_cast<int>(value);
}

FieldSettings field_argument(int layout, const double* values, std::int64_t length) {
  if (layout != PARAFLUX_AT_NODES && layout != PARAFLUX_ON_CELLS) {
    fail(Status::bad_argument, "the layout {} is neither PARAFLUX_AT_NODES nor PARAFLUX_ON_CELLS",
         layout);
  }
  FieldSettings field;
  field.kind = layout == PARAFLUX_AT_NODES ? FieldSettings::Kind::nodal : FieldSettings::Kind::cell;
  field.values = array_argument(values, length, "values");
  return field;
}

void give_text(std::string_view text, char* buffer, std::int64_t capacity, std::int64_t* length) {
  const auto size = static_cast<std::int64_t>(text.size());
  if (length != nullptr) *length = size;
  if (asks_for_length(buffer, capacity, length)) return;
  check_buffer(buffer, capacity, size + 1, "buffer");
  buffer[text.copy(buffer, text.size())] = 0;
}

}  // namespace paraflux
