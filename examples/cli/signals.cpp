#include "examples/cli/signals.h"

#include <atomic>
#include <csignal>

namespace cli {
namespace {

std::atomic<paraflux_solver*> target = nullptr;
std::atomic<int> received = 0;

void on_signal(int number) {
  if (++received >= 3) {
    std::signal(number, SIG_DFL);
    std::raise(number);
  }
  if (paraflux_solver* solver = target) paraflux_solver_cancel(solver);
}

}  // namespace

void ignore_write_signals() {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

Interruptible::Interruptible() {
  struct sigaction action {};
  action.sa_handler = on_signal;
  action.sa_flags = SA_RESTART;
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

/// The handlers stay, so that a late signal does not cut the last message short.
Interruptible::~Interruptible() { target = nullptr; }

void Interruptible::attach(paraflux_solver* solver) {
  target = solver;
  if (received > 0) paraflux_solver_cancel(solver);
}

}  // namespace cli
