// The modified Frank-Wolfe method (Alaíz and Suykens, 2018). It takes pairwise steps on
//
//   minimise  a'Ha / 2  over  a >= 0  with  sum a = 1,   where H[i][j] = y[i] y[j] Q[i][j] and y = -linear,
//
// but only among the rows of a working set. That begins as the one row that is not zero in `start`, and before each
// step admits the worst row outside it, if that row is misclassified. The result is the optimum of problem.h's problem
// over the admitted rows alone. Which those are depends on the path, so there is no shrinking or better pair selection.
#include <algorithm>
#include <cmath>
#include <limits>

#include "dual/classic/columns.h"
#include "dual/classic/solvers.h"
#include "dual/classic/thresholds.h"
#include "linalg/cholesky.h"

namespace widemargin {
namespace {

constexpr int kNobody = -1;

class GrowingSet {
 public:
  GrowingSet(const DualProblem& problem, Hessian& hessian)
      : problem_(problem),
        hessian_(hessian),
        columns_(hessian, problem),
        weights_(problem.size()),
        margins_(problem.size()),
        exclusions_(problem.size()) {
    int first = 0;
    while (problem.start[first] == 0) ++first;
    admit(first);
    weights_[first] = 1;
    move(first, 1, first, 0);
  }

  // Returns whether there was a misclassified row to admit. A margin of zero counts, since a narrow kernel underflows.
  bool admit_worst() {
    int worst = kNobody;
    double least = 0;
    for (int i = 0; i < length(margins_); ++i) {
      if (WIDEMARGIN_RARELY(margins_[i] + exclusions_[i] <= least) && (worst == kNobody || precedes(i, worst, 1))) {
        worst = i;
        least = margins_[i];
      }
    }
    if (worst != kNobody) admit(worst);
    return worst != kNobody;
  }

  // Finds the next pair, and returns the difference of its margins as a share of a'Ha.
  double choose_pair() {
    towards_ = members_.front();
    away_ = kNobody;
    level_ = 0;
    for (const int i : members_) {
      if (precedes(i, towards_, 1)) towards_ = i;
      // An away vertex with no weight to give would stop all progress.
      if (weights_[i] > 0 && (away_ == kNobody || precedes(i, away_, -1))) away_ = i;
      level_ += weights_[i] * margins_[i];
    }
    if (!std::isfinite(level_)) throw overflow_error();
    if (level_ <= 0) throw not_positive_definite("The kernel matrix plus I / 2C");
    return gap() / level_;
  }

  bool is_gap_rounding_error() const { return gap() <= 8 * std::numeric_limits<double>::epsilon() * largest_diagonal_; }

  void step() {
    if (towards_ == away_) return;
    const double between = columns_.column(towards_)[away_] + problem_.kernel_offset;
    const double curvature = diagonal(towards_) + diagonal(away_) - 2 * sign(towards_) * sign(away_) * between;
    const bool empties = curvature * weights_[away_] <= gap();
    const double amount = empties ? weights_[away_] : gap() / curvature;
    weights_[towards_] += amount;
    weights_[away_] -= amount;
    move(towards_, amount, away_, -amount);
    // They are equal but for rounding, which must not choose the next pair.
    if (!empties) margins_[away_] = margins_[towards_];
  }

  // Replaces the members' running margins by sums made from scratch.
  void recompute_margins() {
    std::vector<double> coefficients;
    double total = 0;
    for (const int i : members_) total += coefficients.emplace_back(sign(i) * weights_[i]);
    std::vector<double> sums(members_.size(), problem_.kernel_offset * total);
    hessian_.kernel<double>().multiply(members_, coefficients, members_, sums.data());
    for (Index k = 0; k < length(members_); ++k) {
      const int i = members_[k];
      margins_[i] = sign(i) * sums[k] + problem_.shift_of(i) * weights_[i];
    }
  }

  // Dividing by a'Ha puts the margin at 1.
  void write(DualSolution& solution) const {
    for (int i = 0; i < length(weights_); ++i) solution.values[i] = sign(i) * weights_[i] / level_;
    solution.outcome.objective = -0.5 / level_;
  }

 private:
  double sign(Index i) const { return -problem_.linear[i]; }
  double diagonal(int i) const { return columns_.diagonal()[i] + problem_.kernel_offset + problem_.shift_of(i); }
  double gap() const { return margins_[away_] - margins_[towards_]; }

  // By margin times `direction`, and then by data row, which unlike the variables' order does not depend on the labels.
  bool precedes(int i, int j, double direction) const {
    const double difference = direction * (margins_[i] - margins_[j]);
    return difference < 0 || (difference == 0 && problem_.rows[i] < problem_.rows[j]);
  }

  void admit(int i) {
    members_.push_back(i);
    exclusions_[i] = HUGE_VAL;
    largest_diagonal_ = std::max(largest_diagonal_, diagonal(i));
  }

  // Updates every margin for changes to two weights.
  void move(int i, double change_i, int j, double change_j) {
    const double* column_i = columns_.column(i);
    const double* column_j = columns_.column(j);
    const double rate_i = sign(i) * change_i;
    const double rate_j = sign(j) * change_j;
    const double constant = problem_.kernel_offset * (rate_i + rate_j);
    for (Index k = 0; k < length(margins_); ++k) {
      margins_[k] += sign(k) * (rate_i * column_i[k] + rate_j * column_j[k] + constant);
    }
    margins_[i] += problem_.shift_of(i) * change_i;
    margins_[j] += problem_.shift_of(j) * change_j;
  }

  const DualProblem& problem_;
  Hessian& hessian_;
  Columns columns_;
  // a and Ha.
  std::vector<double> weights_;
  std::vector<double> margins_;
  // Infinite for members, and otherwise zero.
  std::vector<double> exclusions_;
  std::vector<int> members_;
  int towards_ = kNobody;
  int away_ = kNobody;
  double level_ = 0;
  double largest_diagonal_ = 0;
};

StopReason descend(GrowingSet& set, const DualSettings& settings, std::int64_t cap, const Job& job, Progress& progress,
                   std::int64_t& steps) {
  for (;; ++steps) {
    job.throw_if_cancelled();
    const bool grew = set.admit_worst();
    const double violation = set.choose_pair();
    if (!grew && violation <= settings.tolerance) return StopReason::kConverged;
    if (!grew && set.is_gap_rounding_error()) return StopReason::kStalled;
    if (steps >= cap) return StopReason::kMaxIterations;
    if (job.out_of_time()) return StopReason::kTimeLimit;
    if (!grew) progress.converge(violation, settings.tolerance, steps);
    set.step();
  }
}

}  // namespace

void solve_modified_frank_wolfe(const DualProblem& problem, const DualSettings& settings, Hessian& hessian,
                                Progress& progress, DualSolution& solution) {
  GrowingSet set(problem, hessian);
  Outcome& outcome = solution.outcome;
  const std::int64_t cap = settings.max_iterations.value_or(std::max<std::int64_t>(10'000'000, 100 * problem.size()));
  outcome.stop_reason = descend(set, settings, cap, hessian.team().job(), progress, outcome.iterations);
  if (outcome.stop_reason != StopReason::kTimeLimit) set.recompute_margins();
  const double violation = set.choose_pair();
  if (outcome.stop_reason == StopReason::kConverged && violation > 2 * settings.tolerance) {
    outcome.stop_reason = StopReason::kStalled;
  }
  outcome.kkt_violation = violation;
  set.write(solution);
  progress.reach(1, outcome.iterations);
}

}  // namespace widemargin
