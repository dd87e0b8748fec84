// When a dual solver is done: at a KKT violation of `tolerance`, or, if `gap_tolerance` is set, at a duality gap of
// that share of the objective (Cristianini and Shawe-Taylor, 2000, section 7.1).
//
// The gap needs the whole gradient, so it is turned into a violation to aim for. A solver descends to tolerance(),
// brings its whole gradient up to date, and asks is_met(). If the answer is no, tolerance() has fallen.
#pragma once

#include "dual/iterate.h"

namespace widemargin {

class StoppingRule {
 public:
  explicit StoppingRule(const DualSettings& settings)
      : gap_tolerance_(settings.gap_tolerance), tolerance_(gap_tolerance_ ? HUGE_VAL : settings.tolerance) {}

  double tolerance() const { return tolerance_; }
  // Afterwards, `violation <= tolerance()` gives the same answer.
  bool is_met(const Iterate& iterate, double violation);

 private:
  std::optional<double> gap_tolerance_;
  double tolerance_;
};

}  // namespace widemargin
