// For tests that solve whole problems through the C API. A failed call throws client::Failure.
#pragma once

#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "examples/cli/client.h"

namespace host {

using client::check;
using client::Problem;
using client::result_of;
using Keys = std::vector<std::pair<std::string, std::string>>;

/// From the text of a problem file, and keys as --set takes them.
inline Problem problem(const std::string& text, const Keys& keys = {}) {
  Problem made(result_of<paraflux_problem*>(paraflux_problem_parse, text.c_str()));
  for (const auto& [key, value] : keys)
    check(paraflux_problem_set(made.get(), key.c_str(), value.c_str()));
  return made;
}

class Solver : public client::Solver {
 public:
  explicit Solver(const Problem& problem) : client::Solver(problem) {}
  explicit Solver(paraflux_solver* handle) : client::Solver(handle) {}
  explicit Solver(const std::string& text, const Keys& keys = {}) : Solver(problem(text, keys)) {}

  Solver& run() { return call(paraflux_solver_run); }
  Solver& step() { return call(paraflux_solver_step); }
  Solver& advance(double t) { return call(paraflux_solver_advance, t); }
  Solver& restart() { return call(paraflux_solver_restart); }
  Solver& set(const char* parameter, double value) {
    return call(paraflux_solver_set_parameter, parameter, value);
  }
  template <typename Function, typename... Arguments>
  Solver& call(Function function, Arguments... arguments) {
    check(function(get(), arguments...));
    return *this;
  }

  std::vector<double> solution() {
    return array<double>(paraflux_solver_get_solution, count("nodes"));
  }
  std::vector<double> nodes() {
    return array<double>(paraflux_solver_get_nodes, count("nodes") * count("dimension"));
  }
  std::vector<int64_t> cells() {
    return array<int64_t>(paraflux_solver_get_cells, count("cells") * count("nodes_per_cell"));
  }
  std::vector<double> evaluate(const char* expression, const std::vector<double>& points) {
    const auto length = static_cast<int64_t>(points.size());
    return array<double>(paraflux_solver_evaluate, length / count("dimension"), expression,
                         points.data(), length);
  }
  double integrate(const char* expression, const char* over = nullptr) {
    return result_of<double>(paraflux_solver_integrate, get(), expression, over);
  }

 private:
  template <typename T, typename Function, typename... Arguments>
  std::vector<T> array(Function function, int64_t size, Arguments... arguments) {
    std::vector<T> values(size);
    check(function(get(), arguments..., values.data(), size));
    return values;
  }
};

/// "ok", or the name of a call's status and its message, such as "bad_input: time.end: ...".
inline std::string outcome(int status) {
  if (status == PARAFLUX_OK) return "ok";
  return std::string(paraflux_status_name(status)) + ": " + paraflux_last_error();
}

/// The same for the making of a solver.
inline std::string creation(const std::string& text, const Keys& keys = {}) {
  try {
    const Solver solver(text, keys);
    return "ok";
  } catch (const client::Failure& failure) {
    return std::string(paraflux_status_name(failure.status)) + ": " + failure.what();
  }
}

/// A new folder, which is removed at the end with all in it.
class Folder {
 public:
  Folder() : path_((std::filesystem::temp_directory_path() / "paraflux_XXXXXX").string()) {
    if (mkdtemp(path_.data()) == nullptr) throw std::runtime_error("cannot make " + path_);
  }
  Folder(const Folder&) = delete;
  Folder& operator=(const Folder&) = delete;
  ~Folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  std::string operator/(const std::string& name) const { return path_ + "/" + name; }

 private:
  std::string path_;
};

inline std::string contents(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  return text.str();
}

/// The numbers of one column of a CSV file, below its header.
inline std::vector<double> column(const std::string& path, int index) {
  std::ifstream file(path);
  std::vector<double> values;
  std::string line, cell;
  for (std::getline(file, line); std::getline(file, line);) {
    std::istringstream cells(line);
    for (int i = 0; i <= index; ++i) std::getline(cells, cell, ',');
    values.push_back(std::strtod(cell.c_str(), nullptr));
  }
  return values;
}

/// u = exp(-k pi^2 t) sin(pi x), up to about 1e-7.
inline const char* const decaying_sine = R"toml(
mesh = { shape = "box", cells = [25] }
space.degree = 4
define.k = 1
equation = { flux = "k * p", initial = "sin(pi * x)" }
time = { end = 0.1, rtol = 1e-8 }
report.centre = { at = [0.5] }
)toml";

}  // namespace host
