#include "dual/working_set.h"

#include <algorithm>
#include <limits>

#include "core/hash.h"

namespace widemargin {

Span<const int> WorkingSet::choose(Span<const int> active, const Extremes& extremes) {
  const DualProblem& problem = iterate_.problem();
  if (active.size() <= capacity_) {
    keep_free_members(0);
    return active;
  }
  const Index ends = Index{2} * problem.groups();
  keep_free_members(std::clamp<Index>(capacity_ - ends, 0, capacity_ / 2));

  Index ends_left = ends;
  const auto quota = [&] { return std::max<Index>(1, (capacity_ - length(members_)) / ends_left--); };
  for (int group = 0; group < problem.groups(); ++group) {
    const double level = extremes.level(group);
    const auto outside = [&](int i) { return problem.group_of(i) != group; };
    add_least(active, quota(), [&](int i) { return outside(i) ? HUGE_VAL : iterate_.rise_slope(i) - level; });
    add_least(active, quota(), [&](int i) { return outside(i) ? HUGE_VAL : level - iterate_.fall_slope(i); });
  }
  ascending_ = members_;
  std::sort(ascending_.begin(), ascending_.end());
  return ascending_;
}

// Free variables are never shrunk, so those kept are active.
void WorkingSet::keep_free_members(Index most) {
  for (const int i : members_) chosen_[i] = false;
  members_.erase(std::remove_if(members_.begin(), members_.end(), [&](int i) { return !iterate_.is_free(i); }),
                 members_.end());
  if (length(members_) > most) members_.erase(members_.begin(), members_.end() - most);
  for (const int i : members_) chosen_[i] = true;
}

// Partial selection in one pass: candidates gather until there are twice enough, and the better half sets the bar.
template <typename Slope>
void WorkingSet::add_least(Span<const int> active, Index count, const Slope& slope_of) {
  Candidate bar{std::numeric_limits<double>::max(), 0, 0};
  const auto keep_best = [&] {
    std::nth_element(candidates_.begin(), candidates_.begin() + count - 1, candidates_.end());
    candidates_.resize(count);
    bar = candidates_.back();
  };
  candidates_.clear();
  for (const int i : active) {
    const double slope = slope_of(i);
    if (slope > bar.slope) continue;
    const Candidate candidate{slope, scatter(i), i};
    if (bar < candidate || chosen_[i]) continue;
    candidates_.push_back(candidate);
    if (length(candidates_) == 2 * count) keep_best();
  }
  if (length(candidates_) > count) keep_best();
  for (const Candidate& candidate : candidates_) {
    members_.push_back(candidate.variable);
    chosen_[candidate.variable] = true;
  }
}

}  // namespace widemargin
