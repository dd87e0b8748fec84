#include "dual/iterate.h"

#include <algorithm>

#include "core/errors.h"

namespace widemargin {
namespace {

// The least value of curvature u^2 / 2 + slope u + epsilon |u| over the interval.
double least_value(double curvature, double slope, const Interval& interval, double reach) {
  const double pull = std::abs(slope) - interval.epsilon;
  if (pull <= 0) return 0;
  const double room = slope < 0 ? interval.upper : -interval.lower;
  const double distance = curvature > 0 ? std::min(room, pull / curvature) : room;
  // A hard margin has no primal value while any row is inside it, by however little. With no reach, its gap is
  // complementarity alone.
  if (std::isinf(distance)) return -reach * pull;
  return distance * (curvature * distance / 2 - pull);
}

// Where no variable is free, a range of multipliers is optimal. One that rounding has left just off its bound would pin
// the multiplier to an end of that range, and which end would depend on the solver's path.
void recenter(const Iterate& iterate, Span<const int> variables, int group, double& multiplier) {
  constexpr double kRounding = 1e-12;
  const DualProblem& problem = iterate.problem();
  double slack = 0;
  for (Index i = 0; i < problem.size(); ++i) slack += kRounding * std::abs(iterate.value(i));
  Extremes range{problem.equalities};
  for (const int i : variables) {
    if (problem.group_of(i) != group) continue;
    const Interval interval = iterate.interval(i);
    double value = iterate.value(i);
    if (iterate.is_free(i)) {
      const double below = interval.floor(value);
      const double above = interval.ceiling(value);
      if (std::min(value - below, above - value) > slack) return;
      value = value - below < above - value ? below : above;
    }
    range.least_rise[group] = std::min(range.least_rise[group], iterate.gradient(i) + interval.rise_offset(value));
    range.greatest_fall[group] =
        std::max(range.greatest_fall[group], iterate.gradient(i) + interval.fall_offset(value));
  }
  multiplier = -range.level(group);
}

}  // namespace

double Extremes::level(int group) const {
  if (equalities == 0) return 0;
  const bool can_rise = std::isfinite(least_rise[group]);
  const bool can_fall = std::isfinite(greatest_fall[group]);
  if (can_rise && can_fall) return (least_rise[group] + greatest_fall[group]) / 2;
  if (can_rise) return least_rise[group];
  return can_fall ? greatest_fall[group] : 0;
}

Iterate::Iterate(const DualProblem& problem, Span<double> values)
    : problem_(problem),
      values_(values),
      gradient_(problem.linear.begin(), problem.linear.end()),
      offsets_(problem.size()) {
  for (Index i = 0; i < problem.size(); ++i) set_value(i, problem.start[i]);
}

void Iterate::set_value(Index i, double value) {
  values_[i] = value;
  offsets_[i] = {interval(i).rise_offset(value), interval(i).fall_offset(value)};
}

std::vector<Change> Iterate::support() const {
  std::vector<Change> nonzero;
  for (int i = 0; i < values_.size(); ++i) {
    if (values_[i] != 0) nonzero.push_back({i, values_[i]});
  }
  return nonzero;
}

Extremes Iterate::extremes(Span<const int> variables) const {
  Extremes found{problem_.equalities};
  bool finite = true;
  for (int group = 0; group < problem_.groups(); ++group) {
    double least = HUGE_VAL;
    double greatest = -HUGE_VAL;
    for (const int i : variables) {
      if (problem_.group_of(i) != group) continue;
      least = std::min(least, rise_slope(i));
      greatest = std::max(greatest, fall_slope(i));
      finite &= std::isfinite(gradient_[i]);
    }
    found.least_rise[group] = least;
    found.greatest_fall[group] = greatest;
  }
  if (!finite) throw overflow_error();
  return found;
}

// As in LIBSVM: the mean over the free variables, or with none the middle of the range that the others allow.
std::array<double, kMostGroups> Iterate::multipliers(Span<const int> variables) const {
  std::array<double, kMostGroups> sums{};
  std::array<double, kMostGroups> counts{};
  for (const int i : variables) {
    if (!is_free(i)) continue;
    sums[problem_.group_of(i)] += rise_slope(i);
    counts[problem_.group_of(i)] += 1;
  }
  const Extremes range = extremes(variables);
  std::array<double, kMostGroups> found{};
  for (int group = 0; group < problem_.equalities; ++group) {
    found[group] = counts[group] > 0 ? -sums[group] / counts[group] : -range.level(group);
  }
  return found;
}

double Iterate::objective() const {
  double sum = 0;
  for (Index i = 0; i < values_.size(); ++i) {
    sum += values_[i] * (gradient_[i] + problem_.linear[i]) / 2 + problem_.epsilon * std::abs(values_[i]);
  }
  return sum;
}

// The gap is a sum of one non-negative term for each variable: how much it could gain if the others' effect on it,
// and the multiplier, stayed as they are.
double Iterate::duality_gap(const std::array<double, kMostGroups>& multipliers, double reach) const {
  double gap = 0;
  for (Index i = 0; i < values_.size(); ++i) {
    const double value = values_[i];
    const double curvature = problem_.shift_of(i);
    const double slope = gradient_[i] - curvature * value + multipliers[problem_.group_of(i)];
    const double present = value * (curvature * value / 2 + slope) + problem_.epsilon * std::abs(value);
    gap += std::abs(present - least_value(curvature, slope, interval(i), reach));
  }
  return gap;
}

void Iterate::pass_products_on(double error, DualSolution& solution) const {
  if (solution.products.empty()) return;
  for (Index i = 0; i < problem_.size(); ++i) solution.products[i] = gradient_[i] - problem_.linear[i];
  solution.product_error = error;
}

void Iterate::report(Span<const int> variables, bool whole, DualSolution& solution) const {
  solution.multipliers = multipliers(variables);
  for (int group = 0; group < problem_.equalities; ++group)
    recenter(*this, variables, group, solution.multipliers[group]);
  if (!whole) return;
  const double value = objective();
  if (!std::isfinite(value)) throw overflow_error();
  solution.outcome.objective = value;
  solution.outcome.kkt_violation = extremes(variables).violation();
  solution.outcome.duality_gap = duality_gap(solution.multipliers);
}

}  // namespace widemargin
