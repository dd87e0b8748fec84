#include "dual/classic/threshold_smo.h"

#include "core/hash.h"

namespace widemargin {
namespace {

// One sweep over all variables, then passes over the free ones until a pass changes nothing. A long run of passes is
// broken off, so that the loop gets to look at the whole problem.
template <typename Examine, typename FreePass>
bool alternate(Descent& descent, const Examine& examine, const FreePass& free_pass) {
  constexpr std::int64_t kMostFreeSteps = 10'000;
  bool changed = false;
  for (const int i : descent.active()) changed |= examine(i);
  const std::int64_t end = descent.steps() + kMostFreeSteps;
  while (changed && descent.steps() < end && free_pass()) {
  }
  return changed;
}

class Platt {
 public:
  Platt(Descent& descent, PairStep& step) : descent_(descent), step_(step), iterate_(descent.iterate()) {}

  bool operator()() {
    const auto examine_free = [&] {
      bool changed = false;
      for (const int i : descent_.active()) changed |= iterate_.is_free(i) && examine(i);
      return changed;
    };
    return alternate(descent_, [&](int i) { return examine(i); }, examine_free);
  }

 private:
  bool examine(int i) {
    const double level = levels_[descent_.problem().group_of(i)];
    const double violation = std::max(level - iterate_.rise_slope(i), iterate_.fall_slope(i) - level);
    const bool alone = descent_.problem().equalities == 0;
    if (!(violation > descent_.tolerance() / (alone ? 1 : 2)) || !descent_.may_step()) return false;

    const Span<const int> active = descent_.active();
    if (alone) return step_.take(Thresholds(iterate_).worst_with(i));
    if (take(Thresholds(iterate_).fold_free(active).worst_with(i))) return true;
    const Index first = scatter(static_cast<int>(descent_.steps())) % active.size();
    for (Index k = 0; k < active.size(); ++k) {
      if (take(Thresholds(iterate_).fold(active[(first + k) % active.size()]).worst_with(i))) return true;
    }
    return false;
  }

  // The threshold moves to a free member of the pair, or else to the middle of what the two allow.
  bool take(const Pair& pair) {
    if (!(pair.gap() > 0) || !step_.take(pair)) return false;
    const double risen = iterate_.fall_slope(pair.rising);
    const double fallen = iterate_.rise_slope(pair.falling);
    double& level = levels_[descent_.problem().group_of(pair.rising)];
    if (iterate_.is_free(pair.rising)) {
      level = risen;
    } else {
      level = iterate_.is_free(pair.falling) ? fallen : (risen + fallen) / 2;
    }
    if (!std::isfinite(level)) level = 0;
    return true;
  }

  Descent& descent_;
  PairStep& step_;
  const Iterate& iterate_;
  // The slope that each group's free variables are taken to share: minus the intercept.
  std::array<double, kMostGroups> levels_{};
};

class Keerthi {
 public:
  Keerthi(Descent& descent, PairStep& step, int modification)
      : descent_(descent), step_(step), modification_(modification), thresholds_(descent.iterate()) {}

  bool operator()() {
    reset_thresholds();
    const auto free_pass = [&] { return modification_ == 1 ? examine_free() : take(thresholds_.worst()); };
    return alternate(descent_, [&](int i) { return examine(i); }, free_pass);
  }

 private:
  void reset_thresholds() { thresholds_ = Thresholds(descent_.iterate()).fold_free(descent_.active()); }

  // Folding in the variables that pass is what makes a sweep without a step a proof of optimality.
  bool examine(int i) {
    if (take(thresholds_.worst_with(i))) return true;
    thresholds_.fold(i);
    return false;
  }

  bool examine_free() {
    bool changed = false;
    for (const int i : descent_.active()) {
      if (!descent_.iterate().is_free(i)) continue;
      if (thresholds_.worst().gap() <= descent_.tolerance()) return false;
      changed |= examine(i);
    }
    return changed;
  }

  bool take(const Pair& pair) {
    if (!(pair.gap() > descent_.tolerance()) || !descent_.may_step() || !step_.take(pair)) return false;
    reset_thresholds();
    for (const int i : {pair.rising, pair.falling}) {
      if (i != kNobody) thresholds_.fold(i);
    }
    return true;
  }

  Descent& descent_;
  PairStep& step_;
  int modification_;
  Thresholds thresholds_;
};

}  // namespace

Advance platt_sweeps(Descent& descent, PairStep& step) { return Platt(descent, step); }

Advance keerthi_sweeps(Descent& descent, PairStep& step, int modification) {
  return Keerthi(descent, step, modification);
}

}  // namespace widemargin
