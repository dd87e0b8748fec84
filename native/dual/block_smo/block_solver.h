// Solves the dual problem over one working set, the other variables held fixed, by SMO with second-order pair selection
// (Fan, Chen and Lin, 2005). With no equality a step moves one variable.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "dual/active_gradient.h"

namespace widemargin {

// With room for the lanes that pad each group.
constexpr Index kMostLanes = 4096;
constexpr Index kLargestWorkingSet = kMostLanes - 32;

// Lands exactly on the limit when rounding error is all that would be left of the way.
inline double move_towards(double value, double limit, double distance) {
  const double noise = 4 * std::numeric_limits<double>::epsilon() * (std::abs(value) + distance);
  return std::abs(limit - value) - distance <= noise ? limit : value + std::copysign(distance, limit - value);
}

struct BlockResult {
  // Ascending by variable.
  std::vector<Move> moves;
  std::int64_t steps = 0;
  // By how much the objective fell.
  double gain = 0;
  double largest_diagonal = 0;
  // The moves of variables that were not free.
  Index arrivals = 0;
};

struct BlockGoal {
  // The violation to reach, as a share of the present one.
  double reduction;
  std::int64_t most_steps;
  // Over-relaxation, from 1 to below 2. The block is solved as if its curvature were this many times less, which
  // lengthens its move and still keeps the bounds and equalities.
  double relaxation = 1;
};

// Values are double throughout. The kernel block and the local gradient are of type T; the gradient is measured from
// the group's level in units of the violation, so that T's digits go where the differences are.
template <typename T>
class BlockSolver {
 public:
  BlockSolver(const Iterate& iterate, Hessian& hessian) : iterate_(iterate), hessian_(hessian) {}

  BlockResult solve(Span<const int> members, const Extremes& extremes, const BlockGoal& goal);
  // Adds the effect of the last solve to its members' gradient, from the rows that it made. That needs the iterate as
  // it was, and a problem that `can_update`.
  void update_gradient(Span<double> gradient);
  // An offset in the rows would cost their digits.
  bool can_update() const { return offset_in_block() == 0; }

 private:
  static constexpr int kPadding = -1;

  // A group's lanes, and its steepest variables after the last step.
  struct Group {
    Index begin = 0;
    Index end = 0;
    Index rising = 0;
    Index falling = 0;
  };

  // A scan over values that have overflowed returns no true tag.
  static Index lane_within(const Group& group, Index lane) { return std::clamp(lane, group.begin, group.end - 1); }
  // It cancels from any step that keeps an equality.
  double offset_in_block() const { return iterate_.problem().equalities == 0 ? iterate_.problem().kernel_offset : 0; }

  void lay_out(Span<const int> members);
  void load(const Extremes& extremes);
  const T* row(Index k);
  void set_value(Index k, double value);
  double rise_slope(Index k) const { return gradient_[k] + rise_offsets_[k]; }
  double fall_slope(Index k) const { return gradient_[k] + fall_offsets_[k]; }

  void update_and_scan(const T* plus, const T* minus, T weight);
  Index best_partner(const Group& group);
  bool step_pair(double goal);
  bool step_single(double goal);
  double step_length(double slope_in_units, double curvature, double room);

  const Iterate& iterate_;
  Hessian& hessian_;
  KernelMatrix<T>* kernel_ = nullptr;
  std::vector<Group> groups_;
  std::vector<int> variables_;
  std::vector<int> places_;
  std::vector<double> values_;
  std::vector<Interval> intervals_;
  // The likelier slope of the absolute-value term is counted in the gradient and not in the offsets, so that the two
  // do not cancel in T.
  std::vector<double> folded_;
  std::vector<const T*> rows_;
  std::vector<T> zeros_;
  Buffer<T> gradient_;
  Buffer<T> rise_offsets_;
  Buffer<T> fall_offsets_;
  Buffer<T> diagonal_;
  Buffer<T> tags_;
  double unit_ = 1;
  double relaxation_ = 1;
  double least_curvature_ = 0;
  BlockResult result_;
};

}  // namespace widemargin
