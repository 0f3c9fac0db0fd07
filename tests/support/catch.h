// Catch2 2 and 3 under one set of names, and a skip that is reported.
//
// Tests use Approx, GENERATE, Catch::Contains, Catch::StartsWith and Catch::EndsWith for text, and
// Catch::Matchers::Approx for vectors.
#pragma once

#include <cstdlib>
#include <iostream>
#include <string>

#if __has_include(<catch2/catch_test_macros.hpp>)
#include <catch2/catch_approx.hpp>
#include <catch2/catch_template_test_macros.hpp>
#include <catch2/catch_test_macros.hpp>
#include <catch2/generators/catch_generators_all.hpp>
#include <catch2/interfaces/catch_interfaces_capture.hpp>
#include <catch2/matchers/catch_matchers_all.hpp>

namespace Catch {
inline auto Contains(const std::string& text) { return Matchers::ContainsSubstring(text); }
using Matchers::EndsWith;
using Matchers::Equals;
using Matchers::Matches;
using Matchers::StartsWith;
using Matchers::WithinAbs;
using Matchers::WithinRel;
}  // namespace Catch
using Catch::Approx;
#undef SKIP
#else
#include <catch2/catch.hpp>
#endif

/// Leaves the test case, with a line that ctest repeats in its summary.
#define SKIP(reason)                                                                          \
  do {                                                                                        \
    std::cout << "\nskipped: " << Catch::getResultCapture().getCurrentTestName() << ": "      \
              << reason /* NOLINT(bugprone-macro-parentheses): a chain of << */ << std::endl; \
    return;                                                                                   \
  } while (false)

/// The same for a tool that `./dev setup` installs. CI has them all, so there it is a failure.
#define SKIP_WITHOUT_TOOL(tool)                                                          \
  do {                                                                                   \
    const char* ci = std::getenv("CI");                                                  \
    if (ci != nullptr && std::string(ci) == "true") FAIL((tool) << " is not installed"); \
    SKIP((tool) << " is not installed");                                                 \
  } while (false)
