#include "examples/cli/console.h"

#include <fmt/format.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <utility>

namespace cli {
namespace {

bool muted = false;
std::size_t bar_length = 0;  // on the screen now

void put(std::FILE* stream, const std::string& text) {
  if (!muted) std::fwrite(text.data(), 1, text.size(), stream);
}

std::size_t terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

void set_muted(bool mute) { muted = mute; }

void print(const std::string& text) { put(stdout, text); }

bool output_is_intact() { return std::fflush(stdout) == 0 && std::ferror(stdout) == 0; }

void tell(const std::string& text) {
  const std::size_t length = std::exchange(bar_length, 0);
  put(stderr, length > 0 ? fmt::format("\r{:{}}\r{}", "", length, text) : text);
}

ProgressBar::ProgressBar(double start, double end)
    : start_(start), end_(end), visible_(isatty(STDERR_FILENO) != 0) {}

ProgressBar::~ProgressBar() { tell(""); }

void ProgressBar::update(double t, double step) {
  if (!visible_ || Clock::now() - drawn_ < std::chrono::milliseconds(80)) return;
  drawn_ = Clock::now();
  std::string line = "towards the steady state";
  if (std::isfinite(end_)) {
    constexpr int width = 24;
    const double done = std::clamp((t - start_) / (end_ - start_), 0.0, 1.0);
    line = fmt::format("[{:<{}}] {:3.0f}%", std::string(std::lround(done * width), '='), width,
                       100 * done);
  }
  line += fmt::format("  t = {:<10.5g} step {:<9.2g} {:.1f} s", t, step,
                      std::chrono::duration<double>(drawn_ - begun_).count());
  line.resize(std::min(line.size(), terminal_width() - 1));
  tell(line);
  bar_length = line.size();
}

}  // namespace cli
