// A thin C++ layer over the C API: owning handles, exceptions and strings.
#pragma once

#include <paraflux.h>

#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

namespace client {

struct Failure : std::runtime_error {
  Failure(int code, const std::string& message) : std::runtime_error(message), status(code) {}
  int status;
};

inline void check(int status) {
  if (status != PARAFLUX_OK) throw Failure(status, paraflux_last_error());
}

struct Destroy {
  void operator()(paraflux_problem* problem) const { paraflux_problem_destroy(problem); }
  void operator()(paraflux_solver* solver) const { paraflux_solver_destroy(solver); }
  void operator()(paraflux_snapshot* snapshot) const { paraflux_snapshot_destroy(snapshot); }
};
using Problem = std::unique_ptr<paraflux_problem, Destroy>;

/// Calls a function whose last arguments are a buffer, its capacity and the length of the text.
template <typename Function, typename... Arguments>
std::string text_of(Function function, Arguments... arguments) {
  int64_t length = 0;
  check(function(arguments..., nullptr, 0, &length));
  std::string text(length, ' ');
  check(function(arguments..., text.data(), length + 1, nullptr));
  return text;
}

/// The same for an array.
template <typename T, typename Function, typename... Arguments>
std::vector<T> array_of(Function function, Arguments... arguments) {
  int64_t length = 0;
  check(function(arguments..., nullptr, 0, &length));
  std::vector<T> values(length);
  check(function(arguments..., values.data(), length, nullptr));
  return values;
}

/// Calls a function whose last argument takes its result.
template <typename Result, typename Function, typename... Arguments>
Result result_of(Function function, Arguments... arguments) {
  Result result{};
  check(function(arguments..., &result));
  return result;
}

struct Flow {
  double total = 0, rate = 0;
};

class Solver {
 public:
  explicit Solver(const Problem& problem)
      : handle_(result_of<paraflux_solver*>(paraflux_solver_create, problem.get())) {}
  /// Takes the handle over.
  explicit Solver(paraflux_solver* handle) : handle_(handle) {}

  paraflux_solver* get() const { return handle_.get(); }

  double time() const { return result_of<double>(paraflux_solver_time, get()); }
  int finished() const { return result_of<int>(paraflux_solver_finished, get()); }
  int64_t count(const char* what) const {
    return result_of<int64_t>(paraflux_solver_count, get(), what);
  }
  double report(const std::string& name) const {
    return result_of<double>(paraflux_solver_report, get(), name.c_str());
  }
  double statistic(const std::string& name) const {
    return result_of<double>(paraflux_solver_statistic, get(), name.c_str());
  }
  Flow flow(const std::string& part, const std::string& unknown = "") const {
    Flow flow;
    check(paraflux_solver_unknown_flow(get(), unknown.c_str(), part.c_str(), &flow.total,
                                       &flow.rate));
    return flow;
  }
  double balance(const char* item, const std::string& unknown = "") const {
    return result_of<double>(paraflux_solver_balance, get(), unknown.c_str(), item);
  }
  double event_time(int64_t index) const {
    return result_of<double>(paraflux_solver_event_time, get(), index);
  }
  std::vector<std::string> names(const char* list) const {
    std::vector<std::string> names(count(list));
    int64_t index = 0;
    for (std::string& name : names) name = text_of(paraflux_solver_name, get(), list, index++);
    return names;
  }

 private:
  std::unique_ptr<paraflux_solver, Destroy> handle_;
};

}  // namespace client
