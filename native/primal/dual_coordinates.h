// Dual coordinate descent with shrinking (Hsieh, Chang, Lin, Keerthi and Sundararajan, 2008), one sweep at a time.
//
// The dual has one signed variable a for each row, and w = F'a:
//
//   minimise  |F'a|^2 / 2 - sum of a * (a > 0 ? lower : upper),
//
// with |a| <= cost for the plain loss, and plus sum of a^2 / (4 cost) for the squared one. An iteration is a sweep, in
// a fresh random order, over the rows that have not been set aside.
#pragma once

#include <cmath>

#include "core/random.h"
#include "primal/solvers.h"

namespace widemargin {

// The violation of a row's optimality condition, given how far its value is below and above its interval. It is
// negative by how firmly a multiplier is held at zero or at its bound.
inline double dual_violation(double multiplier, double bound, double shortfall, double surplus) {
  if (multiplier == 0) return std::max(shortfall, surplus);
  const double outward = multiplier > 0 ? shortfall : surplus;
  return std::abs(multiplier) == bound ? -outward : std::abs(outward);
}

class DualCoordinates {
 public:
  explicit DualCoordinates(const PrimalRun& run);

  // Makes one sweep, and returns whether more are to come. After the last, the solution is complete.
  bool advance();
  // Brings the solution's weights up to date.
  void write_weights();

  // The work so far, in passes over all rows.
  double passes() const { return static_cast<double>(visits_) / static_cast<double>(problem_.size()); }
  // The passes that the whole solve will take if the violation goes on falling as it lately has.
  double forecast() const { return std::max(forecast_, passes()); }

 private:
  // All that a visit needs of a row is on one cache line, since the visits come in a random order.
  struct alignas(64) Variable {
    StoredRow row;
    double multiplier;
    double lower;
    double upper;
    // The cost for the plain loss, and 1 / (2 cost) for the squared one.
    double cost_term;
    double square;
  };
  struct Milestone {
    double passes;
    double violation;
  };

  double bound(const Variable& own) const { return is_squared_ ? HUGE_VAL : own.cost_term; }
  double shift(const Variable& own) const { return is_squared_ ? own.cost_term : 0; }
  double violation_of(const Variable& own, double value) const {
    return dual_violation(own.multiplier, bound(own), own.lower - value, value - own.upper);
  }
  double rounding_error() const;
  void sweep();
  double update(Index i);
  void set(Index i, double multiplier);
  void review();
  void note_milestone();
  double dual_objective() const;
  void start_from_weights();

  const PrimalRun& run_;
  const Design& design_;
  const PrimalProblem& problem_;
  bool is_squared_;
  std::vector<Variable> variables_;
  // The rows that are swept.
  std::vector<int> working_;
  Index visits_ = 0;
  Index visits_at_review_ = 0;
  // The largest violation in the last sweep or review, and the one at which the next review is due.
  double violation_ = HUGE_VAL;
  double goal_ = 0;
  std::vector<Milestone> milestones_;
  double forecast_ = HUGE_VAL;
  // A'a and 1'a, which give w = A'a + (1'a) o; and o'w.
  std::vector<double> stored_sum_;
  double total_ = 0;
  double shared_value_ = 0;
  double largest_value_ = 0;
  Random random_;
};

}  // namespace widemargin
