// Notices when rounding error has ended a solver's progress.
#pragma once

#include <algorithm>
#include <limits>

#include "dual/block_smo/block_solver.h"

namespace widemargin {

class StallWatch {
 public:
  bool stalled() const { return idle_rounds_ >= kPatience; }
  void reset() { *this = {}; }

  // `before` is where the round began.
  void observe(const Extremes& before, const BlockResult& round) {
    constexpr double kLeastRelativeGain = 1e-15;
    const double violation = before.violation();
    total_gain_ += round.gain;
    const bool advanced = violation < best_violation_ || round.gain > kLeastRelativeGain * total_gain_;
    best_violation_ = std::min(best_violation_, violation);
    idle_rounds_ = advanced ? 0 : idle_rounds_ + 1;
    if (round.moves.empty() || violation <= resolution(before, round)) idle_rounds_ = kPatience;
  }

 private:
  static constexpr int kPatience = 200;

  // The least change of slope that the last digits of the gradient and of the moved values can express.
  static double resolution(const Extremes& extremes, const BlockResult& round) {
    double size = std::max(std::abs(extremes.level(0)), std::abs(extremes.level(1)));
    for (const Move& move : round.moves) size = std::max(size, std::abs(move.value) * round.largest_diagonal);
    return 4 * std::numeric_limits<double>::epsilon() * size;
  }

  double best_violation_ = HUGE_VAL;
  double total_gain_ = 0;
  int idle_rounds_ = 0;
};

}  // namespace widemargin
