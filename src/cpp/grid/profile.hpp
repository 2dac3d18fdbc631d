// Where the time goes, and what this rank sends.
#pragma once

#include <array>
#include <chrono>

#include "grid/box.hpp"

namespace voxmech {

enum class Phase : std::uint8_t { other, law, stencil, transform, levels, communication, vectors };

struct Traffic {
  Index messages = 0;
  Index bytes = 0;
  void add(Index message_bytes) {
    ++messages;
    bytes += message_bytes;
  }
};

struct Profile {
  bool wanted = false;
  bool enabled = false; ///< wanted, and not paused
  Phase phase = Phase::other;
  std::chrono::steady_clock::time_point since;
  std::array<double, 7> seconds{};
  Traffic transposes, halos;

  /// Books the time so far to the current phase, enters `next`, and returns the phase it left.
  Phase enter(Phase next) {
    const auto now = std::chrono::steady_clock::now();
    const Phase left = phase;
    seconds[static_cast<int>(left)] += std::chrono::duration<double>(now - since).count();
    since = now;
    phase = next;
    return left;
  }
};

inline Profile profile;

/// Books its lifetime to a phase. Timers nest, and the inner one wins.
class Timer {
public:
  explicit Timer(Phase phase) : outer_(profile.enabled ? profile.enter(phase) : Phase::other) {}
  ~Timer() {
    if (profile.enabled) profile.enter(outer_);
  }
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;

private:
  Phase outer_;
};

} // namespace voxmech
