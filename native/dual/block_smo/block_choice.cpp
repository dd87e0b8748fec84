#include "dual/block_smo/block_choice.h"

#include <algorithm>
#include <cmath>

namespace widemargin {
namespace {

// A block is solved until its violation is a share of the whole problem's. The less is left outside the block to undo
// its work, the smaller that share. The last is as far as single precision carries a block's own gradient.
constexpr double kUsualReduction = 0.25;
constexpr double kAllFreeReduction = 0.1;
constexpr double kWholeReduction = 1e-4;
constexpr std::int64_t kStepsPerMember = 100;
constexpr Index kSmallest = 128;
constexpr Index kMiddling = 768;

}  // namespace

Index largest_block(Index variables, const DualSettings& settings) {
  const auto within = [&](double part) { return std::sqrt(part * settings.budget_bytes / sizeof(double)); };
  const double affordable =
      std::max(std::clamp<double>(within(share::kUsualBlock), kSmallest, kMiddling), within(share::kLargeBlock));
  const double size = settings.options.number("workingSetSize").value_or(affordable);
  return std::min({static_cast<Index>(size), kLargestWorkingSet, variables});
}

BlockChoice::BlockChoice(const Iterate& iterate, const ActiveGradient& gradient, const Hessian& hessian,
                         const DualSettings& settings)
    : iterate_(iterate),
      gradient_(gradient),
      team_(hessian.team()),
      working_set_(iterate, team_),
      wide_(hessian.data().values_per_row() >= kLeastCachedValues),
      size_is_given_(settings.options.number("workingSetSize").has_value()),
      largest_(largest_block(iterate.problem().size(), settings)) {}

// Free variables that do not all fit in a block zigzag between blocks for many rounds. So once few others move, the
// block grows to hold them.
Block BlockChoice::next(const Round& round) {
  constexpr Index kSmallProblem = 1536;
  members_ = 0;
  const Span<const int> active = gradient_.active();
  const Index most = settling_ || size_is_given_ ? largest_ : std::min(largest_, kSmallProblem);
  if (active.size() <= most && !round.caches_rows) return whole_block(round);

  const Index usual = usual_size(active.size());
  if (settling_ && !size_is_given_) {
    const std::vector<int> free = gradient_.select([&](int i) { return iterate_.is_free(i); });
    const Index size = length(free) + usual / 2;
    if (size > usual && size <= largest_) {
      return {working_set_.choose_beside(free, active, round.present, size),
              {kAllFreeReduction, kStepsPerMember * size}};
    }
  }
  return usual_block(round, usual);
}

// Among very many rows the worst violators are so alike that a few steps satisfy them all, and each round then costs a
// pass for next to nothing. The worst of a sample are further apart.
Block BlockChoice::usual_block(const Round& round, Index size) {
  const Span<const int> active = gradient_.active();
  spread_ = size_is_given_ ? 1 : std::clamp<Index>(active.size() / (2 * size), 1, spread_);
  const Index offset = ++turn_ % spread_;
  Buffer<int> sample(spread_ > 1 ? active.size() / spread_ : 0);
  for_chunks(team_, length(sample), [&](Index first, Index end) {
    for (Index k = first; k < end; ++k) sample[k] = active[k * spread_ + offset];
  });
  const Span<const int> members = spread_ > 1 ? working_set_.choose_widely(sample, active, round.present, size)
                                              : working_set_.choose(active, round.present, size);
  members_ = members.size();
  violators_ = std::count_if(members.begin(), members.end(), [&](int i) {
    const double level = round.present.level(iterate_.problem().group_of(i));
    return iterate_.rise_slope(i) < level || iterate_.fall_slope(i) > level;
  });
  return {members, {kUsualReduction, kStepsPerMember * size, round.relaxation}};
}

Block BlockChoice::whole_block(const Round& round) {
  // Its steps are counted so that shrinking gets to make it smaller.
  constexpr std::int64_t kLeastSteps = 4000;
  const Span<const int> active = gradient_.active();
  const std::int64_t steps = std::max(kLeastSteps, (round.shrinking ? 2 : kStepsPerMember) * active.size());
  const double worthwhile = gradient_.is_whole() ? 0 : round.check_violation / 2 / round.present.violation();
  return {working_set_.choose(active, round.present, active.size()), {std::max(kWholeReduction, worthwhile), steps}};
}

void BlockChoice::observe(const BlockResult& result) {
  constexpr Index kMovesPerArrival = 8;
  constexpr Index kMembersPerMoveAtLeast = 3;
  constexpr Index kViolatorsPerMoveAtMost = 8;
  const Index moves = length(result.moves);
  settling_ = result.arrivals * kMovesPerArrival < moves;
  if (moves * kMembersPerMoveAtLeast > members_ || 2 * violators_ < members_) {
    spread_ = std::max<Index>(spread_ / 2, 1);
  } else if (moves * kViolatorsPerMoveAtMost < violators_) {
    spread_ *= 2;
  }
}

// A larger block leaves less to be undone, which saves passes over the active rows. But its own steps are slower and
// serial, and with many features its kernel values become the main cost.
Index BlockChoice::usual_size(Index active) const {
  constexpr double kPerRoot = 8;
  constexpr Index kWideShare = 16;
  if (size_is_given_) return largest_;
  const auto for_large = static_cast<Index>(kPerRoot * std::sqrt(active));
  const Index size =
      wide_ ? std::min(active / kWideShare, for_large) : std::min(active / 3, std::max(kMiddling, for_large));
  return std::min(round_up(std::max(size, kSmallest), 64), largest_);
}

}  // namespace widemargin
