#include "dual/working_set.h"

#include <algorithm>
#include <limits>

#include "core/hash.h"
#include "core/sweep.h"

namespace widemargin {
namespace {

template <typename Item>
void keep_least(std::vector<Item>& items, Index count) {
  if (length(items) < count) return;
  std::nth_element(items.begin(), items.begin() + count - 1, items.end());
  items.resize(count);
}

}  // namespace

Span<const int> WorkingSet::choose(Span<const int> active, const Extremes& extremes, Index capacity) {
  if (active.size() <= capacity) {
    keep_free_members(0);
    return active;
  }
  keep_free_members(std::clamp<Index>(capacity - Index{2} * iterate_.problem().groups(), 0, capacity / 2));
  fill_up(active, extremes, capacity);
  return ascending();
}

Span<const int> WorkingSet::choose_widely(Span<const int> sample, Span<const int> active, const Extremes& extremes,
                                          Index capacity) {
  constexpr Index kWorstOfAll = 32;
  keep_free_members(capacity / 2);
  fill_up(active, extremes, length(members_) + kWorstOfAll);
  fill_up(sample, extremes, capacity);
  return ascending();
}

Span<const int> WorkingSet::choose_beside(Span<const int> kept, Span<const int> active, const Extremes& extremes,
                                          Index capacity) {
  keep_free_members(0);
  members_.assign(kept.begin(), kept.end());
  for (const int i : members_) chosen_[i] = true;
  fill_up(active, extremes, capacity);
  return ascending();
}

void WorkingSet::fill_up(Span<const int> variables, const Extremes& extremes, Index capacity) {
  const DualProblem& problem = iterate_.problem();
  Index ends_left = Index{2} * problem.groups();
  const auto quota = [&] { return std::max<Index>(1, (capacity - length(members_)) / ends_left--); };
  for (int group = 0; group < problem.groups(); ++group) {
    const double level = extremes.level(group);
    const auto outside = [&](int i) { return problem.group_of(i) != group; };
    add_least(variables, quota(), [&](int i) { return outside(i) ? HUGE_VAL : iterate_.rise_slope(i) - level; });
    add_least(variables, quota(), [&](int i) { return outside(i) ? HUGE_VAL : level - iterate_.fall_slope(i); });
  }
}

Span<const int> WorkingSet::ascending() {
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

// A sample sets a bar that about half as many again as are wanted will pass. The threads then need not share their
// finds.
template <typename Slope>
void WorkingSet::add_least(Span<const int> active, Index count, const Slope& slope_of) {
  constexpr Index kLeastHits = 12;
  constexpr Index kLeastStep = 4;
  constexpr Candidate kNoBar{std::numeric_limits<double>::max(), 0, 0};
  const auto gather_below = [&](const Candidate& bar) {
    by_chunk_.resize(divide_up(active.size(), kChunk));
    for_chunks(team_, active.size(), [&](Index first, Index end) {
      gather_least(active.slice(first, end - first), 1, count, bar, slope_of, by_chunk_[first / kChunk]);
    });
    candidates_.clear();
    for (const std::vector<Candidate>& found : by_chunk_) {
      candidates_.insert(candidates_.end(), found.begin(), found.end());
    }
  };

  const Index passing = count + count / 2;
  const Index step = std::max(passing / (2 * kLeastHits), kLeastStep);
  const Index hits = std::max(passing / step, kLeastHits);
  candidates_.clear();
  if (passing >= hits * step) gather_least(active, step, hits, kNoBar, slope_of, candidates_);
  if (length(candidates_) == hits) {
    gather_below(Candidate(candidates_.back()));
    if (length(candidates_) < count) gather_below(kNoBar);
  } else {
    gather_below(kNoBar);
  }
  keep_least(candidates_, count);
  for (const Candidate& candidate : candidates_) {
    members_.push_back(candidate.variable);
    chosen_[candidate.variable] = true;
  }
}

// Partial selection among every `step`th variable, in one pass: candidates gather until there are twice enough, and the
// better half lowers the bar. If there are enough, the last one found is the greatest.
template <typename Slope>
void WorkingSet::gather_least(Span<const int> variables, Index step, Index count, Candidate bar, const Slope& slope_of,
                              std::vector<Candidate>& found) const {
  found.clear();
  for (Index k = 0; k < variables.size(); k += step) {
    const int i = variables[k];
    const double slope = slope_of(i);
    if (slope > bar.slope) continue;
    const Candidate candidate{slope, scatter(i), i};
    if (bar < candidate || chosen_[i]) continue;
    found.push_back(candidate);
    if (length(found) < 2 * count) continue;
    keep_least(found, count);
    bar = found.back();
  }
  keep_least(found, count);
}

}  // namespace widemargin
