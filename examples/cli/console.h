// Standard output and standard error, which only rank 0 uses, and the progress bar.
#pragma once

#include <chrono>
#include <string>

namespace cli {

/// A muted process prints nothing.
void set_muted(bool mute);

/// To standard output. A failure shows in output_is_intact().
void print(const std::string& text);
bool output_is_intact();

/// To standard error, in place of the progress bar if that is showing.
void tell(const std::string& text);

/// Shows only on a terminal, and wipes itself at the end.
class ProgressBar {
 public:
  /// `end` may be infinite.
  ProgressBar(double start, double end);
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  void update(double t, double step);

 private:
  using Clock = std::chrono::steady_clock;
  double start_, end_;
  bool visible_;
  Clock::time_point begun_ = Clock::now(), drawn_;
};

}  // namespace cli
