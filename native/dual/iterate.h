// A point of the dual problem with its gradient, and the optimality conditions on them (Keerthi et al., 2001).
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "dual/problem.h"

namespace widemargin {

struct Change {
  int variable;
  double amount;
};

// One variable's room to move. The objective is quadratic between its bounds and, with epsilon, either side of zero.
struct Interval {
  double lower;
  double upper;
  double epsilon;

  // What the absolute-value term adds to the gradient on the way up or down; infinite where a bound is in the way.
  double rise_offset(double value) const { return value >= upper ? HUGE_VAL : (value < 0 ? -epsilon : epsilon); }
  double fall_offset(double value) const { return value <= lower ? -HUGE_VAL : (value > 0 ? epsilon : -epsilon); }
  // Where the present quadratic piece ends.
  double ceiling(double value) const { return epsilon > 0 && value < 0 ? 0 : upper; }
  double floor(double value) const { return epsilon > 0 && value > 0 ? 0 : lower; }
};

// In each group, the least slope of a variable that can rise and the greatest of one that can fall. The point is
// optimal when the first is no less than the second. With no equality, both are compared with zero.
struct Extremes {
  int equalities = 1;
  std::array<double, kMostGroups> least_rise{HUGE_VAL, HUGE_VAL};
  std::array<double, kMostGroups> greatest_fall{-HUGE_VAL, -HUGE_VAL};

  double violation() const {
    if (equalities == 0) return std::max({0.0, -least_rise[0], greatest_fall[0]});
    return std::max({0.0, greatest_fall[0] - least_rise[0], greatest_fall[1] - least_rise[1]});
  }
  // The slope that the group's free variables are heading for.
  double level(int group) const;
};

class Iterate {
 public:
  // The gradient starts as `linear` alone.
  Iterate(const DualProblem& problem, Span<double> values);

  const DualProblem& problem() const { return problem_; }
  Interval interval(Index i) const { return {problem_.lower[i], problem_.upper[i], problem_.epsilon}; }
  double value(Index i) const { return values_[i]; }
  void set_value(Index i, double value);
  // The non-zero values, as changes from zero.
  std::vector<Change> support() const;

  // Qv + linear. Whoever sets values keeps it current.
  Span<double> gradient() { return gradient_; }
  double gradient(Index i) const { return gradient_[i]; }
  double rise_slope(Index i) const { return gradient_[i] + offsets_[i].rise; }
  double fall_slope(Index i) const { return gradient_[i] + offsets_[i].fall; }
  bool is_free(Index i) const { return offsets_[i].rise == offsets_[i].fall; }

  // Throws if a gradient has overflowed.
  Extremes extremes(Span<const int> variables) const;
  // How far a variable is from taking part in any violation. Positive means that it is not.
  double slack(Index i, const Extremes& extremes) const {
    const int group = problem_.group_of(i);
    if (problem_.equalities == 0) return std::min(rise_slope(i), -fall_slope(i)) - extremes.violation();
    return std::min(rise_slope(i) - extremes.greatest_fall[group], extremes.least_rise[group] - fall_slope(i));
  }

  std::array<double, kMostGroups> multipliers(Span<const int> variables) const;
  // These two need the whole gradient to be current.
  double objective() const;
  // `reach` stands in for an infinite bound where there is no diagonal shift.
  double duality_gap(const std::array<double, kMostGroups>& multipliers, double reach = 0) const;
  // Sets the solution's multipliers from the variables whose gradient is current and, if that is `whole`, its measures.
  void report(Span<const int> variables, bool whole, DualSolution& solution) const;
  // Fills the solution's products, if it has room for them, from a whole gradient that is off by about `error`.
  void pass_products_on(double error, DualSolution& solution) const;

 private:
  struct Offsets {
    double rise;
    double fall;
  };

  const DualProblem& problem_;
  Span<double> values_;
  std::vector<double> gradient_;
  std::vector<Offsets> offsets_;
};

}  // namespace widemargin
