// The two thresholds of Keerthi et al. (2001), and the pairs of variables that violate them.
#pragma once

#include <array>

#include "dual/iterate.h"

// Keeps a scan's comparisons as branches. As conditional moves, each would wait for the one before.
#if defined(__GNUC__)
#define WIDEMARGIN_RARELY(condition) __builtin_expect_with_probability(condition, 0, 0.999)
#else
#define WIDEMARGIN_RARELY(condition) (condition)
#endif

namespace widemargin {

// With no equality, a variable moves alone. Its partner is then nobody, whose slope is zero.
constexpr int kNobody = -1;

struct Pair {
  int rising = kNobody;
  double rise_slope = HUGE_VAL;
  int falling = kNobody;
  double fall_slope = -HUGE_VAL;

  double gap() const { return fall_slope - rise_slope; }
};

// In each group, the steepest way up and the steepest way down among the variables folded in so far.
class Thresholds {
 public:
  explicit Thresholds(const Iterate& iterate) : Thresholds(iterate, iterate.problem().equalities) {}
  // Groups the variables as if the problem had this many equalities.
  Thresholds(const Iterate& iterate, int equalities) : iterate_(&iterate), equalities_(equalities) {}

  Thresholds& fold(int i) {
    fold_into(groups_[group_of(i)], i);
    return *this;
  }
  Thresholds& fold(Span<const int> variables) {
    if (equalities_ == 2) {
      for (const int i : variables) fold(i);
      return *this;
    }
    Pair ends = groups_[0];
    for (const int i : variables) fold_into(ends, i);
    groups_[0] = ends;
    return *this;
  }
  Thresholds& fold_free(Span<const int> variables) {
    for (const int i : variables) {
      if (iterate_->is_free(i)) fold(i);
    }
    return *this;
  }

  // The maximal violating pair.
  Pair worst() const {
    if (equalities_ > 0) return steeper(groups_[0], groups_[1]);
    return across(groups_[0], kAlone);
  }
  // The worse of the pairs that this variable forms with its group's two thresholds.
  Pair worst_with(int i) const {
    const Pair own{i, iterate_->rise_slope(i), i, iterate_->fall_slope(i)};
    return across(own, equalities_ > 0 ? groups_[group_of(i)] : kAlone);
  }

 private:
  static constexpr Pair kAlone{kNobody, 0, kNobody, 0};

  static Pair steeper(const Pair& a, const Pair& b) { return b.gap() > a.gap() ? b : a; }
  static Pair across(const Pair& a, const Pair& b) {
    return steeper({a.rising, a.rise_slope, b.falling, b.fall_slope},
                   {b.rising, b.rise_slope, a.falling, a.fall_slope});
  }

  int group_of(int i) const { return equalities_ == 2 && iterate_->problem().upper[i] <= 0 ? 1 : 0; }
  void fold_into(Pair& ends, int i) const {
    if (const double slope = iterate_->rise_slope(i); WIDEMARGIN_RARELY(slope < ends.rise_slope)) {
      ends.rising = i;
      ends.rise_slope = slope;
    }
    if (const double slope = iterate_->fall_slope(i); WIDEMARGIN_RARELY(slope > ends.fall_slope)) {
      ends.falling = i;
      ends.fall_slope = slope;
    }
  }

  const Iterate* iterate_;
  int equalities_;
  std::array<Pair, kMostGroups> groups_;
};

}  // namespace widemargin
