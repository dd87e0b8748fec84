#include "dual/stopping_rule.h"

#include "kernel/points.h"

namespace widemargin {
namespace {

// Where nothing bounds a variable, the book puts the largest one plus 1 for C. A tiny one is doubled, since 1 would
// dwarf it.
double duality_gap(const Iterate& iterate) {
  const std::vector<int> all = consecutive(0, iterate.problem().size());
  double largest = 0;
  for (const int i : all) largest = std::max(largest, std::abs(iterate.value(i)));
  // The reported gap has no such bound, and can be the larger.
  const auto multipliers = iterate.multipliers(all);
  return std::max(iterate.duality_gap(multipliers, largest + (largest > 0 ? std::min(largest, 1.0) : 1)),
                  iterate.duality_gap(multipliers));
}

}  // namespace

bool StoppingRule::is_met(const Iterate& iterate, double violation) {
  if (!gap_tolerance_) return violation <= tolerance_;
  const double gap = duality_gap(iterate);
  const double allowed = *gap_tolerance_ * std::abs(iterate.objective());
  if (gap <= allowed || violation == 0) {
    tolerance_ = std::max(violation, std::min(tolerance_, *gap_tolerance_));
    return true;
  }
  // The gap falls no faster than the square of the violation.
  const double reduction = std::isfinite(gap) ? std::sqrt(allowed / gap) : 0;
  tolerance_ = violation * std::clamp(reduction, 1.0 / 8, 1.0 / 2);
  return false;
}

}  // namespace widemargin
