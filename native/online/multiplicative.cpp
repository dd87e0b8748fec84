#include "online/multiplicative.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "online/kernel_strips.h"

namespace widemargin {
namespace {

// These equal those of the twin. The first keeps falling entries above the subnormal numbers.
constexpr double kLeastSlack = 1e-30;
constexpr double kLeastCurvature = 1e-100;
constexpr double kLeastCoupledFactor = 0.5;
constexpr double kSumRounding = 1e-15;
constexpr int kMostNewtonSteps = 100;

// One entry's part of the upper bound.
struct Term {
  double slack;
  double a;
  double c;
  double q;

  double gradient() const { return a - c + q; }
  // Written so that nothing cancels.
  double factor(double shift) const {
    const double linear = q + shift;
    const double root = c > 0 ? std::sqrt(linear * linear + 4 * a * c) : std::abs(linear);
    return linear > 0 ? 2 * c / (linear + root) : (root - linear) / (2 * a);
  }
};

// The row's sum is convex and falling in the shift, so Newton's method rises to the root from a start at its left.
void update_coupled(Span<const Term> terms, double total, double shift, double* next) {
  double sum = 0;
  for (int step = 0; step < kMostNewtonSteps; ++step) {
    double fall = 0;
    sum = 0;
    for (Index p = 0; p < terms.size(); ++p) {
      const double factor = terms[p].factor(shift);
      next[p] = terms[p].slack * std::max(factor, kLeastCoupledFactor);
      sum += next[p];
      if (factor > kLeastCoupledFactor) fall += next[p] / (terms[p].a * factor + terms[p].c / factor);
    }
    const double further = shift + (sum - total) / fall;
    if (sum - total <= kSumRounding * total || !(further > shift)) break;
    shift = further;
  }
  for (Index p = 0; p < terms.size(); ++p) next[p] = std::max(next[p] * (total / sum), kLeastSlack * total);
}

struct Measures {
  double objective = 0;
  double violation = 0;
};

class Sweeper {
 public:
  Sweeper(const JointProblem& problem, const Team& team)
      : problem_(problem),
        rows_(problem.labels.size()),
        width_(problem.classes),
        team_(team.for_work(static_cast<double>(rows_ * rows_) * static_cast<double>(width_))),
        strips_(problem.data, width_, team_),
        spaces_(team_.width(), Space(width_)),
        linear_(rows_ * width_),
        next_(rows_ * width_, 0.0) {
    for (Index row = 0; row < rows_; ++row) next_[row * width_ + problem.labels[row]] = problem.costs[row];
    for_each_row(next_.data(), [&](Index row, Space& space) {
      for (Index p = 0; p < width_; ++p) {
        linear_[row * width_ + p] = -wrongness(row, p) - (space.terms[p].a - space.terms[p].c);
      }
    });
  }

  const Buffer<double>& next() const { return next_; }

  // Measures `slacks`, and finds the next ones.
  Measures sweep(const double* slacks) {
    std::vector<Measures> by_strip(strips_.count());
    for_each_row(slacks, [&](Index row, Space& space) { update(row, space.terms, by_strip[row / kStrip]); });
    Measures all;
    for (const Measures& own : by_strip) {
      all = {all.objective + own.objective, std::max(all.violation, own.violation)};
    }
    if (!std::isfinite(all.objective)) throw overflow_error();
    return all;
  }

 private:
  struct Space {
    explicit Space(Index width) : products(width * kStrip), magnitudes(width * kStrip), terms(width) {}

    std::vector<double> products;
    std::vector<double> magnitudes;
    std::vector<Term> terms;
  };

  double wrongness(Index row, Index p) const { return problem_.labels[row] == p ? 0 : 1; }

  // Calls visit(row, space) with the row's terms set, but for q.
  template <typename Visit>
  void for_each_row(const double* columns, const Visit& visit) {
    const bool has_negatives = !problem_.data.kernel.is_radial();
    team_.for_each(strips_.count(), [&](Index strip, int worker) {
      Space& space = spaces_[worker];
      strips_.multiply(strip, columns, worker, space.products.data(),
                       has_negatives ? space.magnitudes.data() : nullptr);
      for (Index row = strip * kStrip; row < std::min(rows_, (strip + 1) * kStrip); ++row) {
        for (Index p = 0; p < width_; ++p) {
          const double product = space.products[p * kStrip + row % kStrip];
          const double negative = has_negatives ? (space.magnitudes[p * kStrip + row % kStrip] - product) / 2 : 0;
          space.terms[p] = {columns[row * width_ + p], product + negative, negative, 0};
        }
        visit(row, space);
      }
    });
  }

  void update(Index row, std::vector<Term>& terms, Measures& measures) {
    const double cost = problem_.costs[row];
    double level = problem_.coupled ? HUGE_VAL : 0;
    for (Index p = 0; p < width_; ++p) {
      terms[p].q = linear_[row * width_ + p];
      if (problem_.coupled) level = std::min(level, terms[p].gradient());
    }
    for (Index p = 0; p < width_; ++p) {
      Term& term = terms[p];
      const double wrong = wrongness(row, p);
      measures.objective += ((1 - wrong) * cost - term.slack) * (wrong - term.gradient()) / 2;
      measures.violation = std::max(measures.violation, std::abs(std::min(term.slack, term.gradient() - level)));
      // A row with no kernel values has a linear objective. Adding (V - slack)^2 / 2 gives its bound a minimum.
      if (term.a < kLeastCurvature) term = {term.slack, term.a + term.slack, term.c, term.q - term.slack};
    }
    double* next = &next_[row * width_];
    if (problem_.coupled) return update_coupled(terms, cost, -level, next);
    for (Index p = 0; p < width_; ++p) next[p] = std::max(terms[p].slack * terms[p].factor(0), kLeastSlack);
  }

  const JointProblem& problem_;
  Index rows_;
  Index width_;
  Team team_;
  KernelStrips strips_;
  std::vector<Space> spaces_;
  Buffer<double> linear_;
  Buffer<double> next_;
};

// Carries on from `next` by a power of the factors that led to it from `previous`.
void extrapolate(const JointProblem& problem, const double* previous, const double* next, double power, double* trial) {
  for (Index row = 0; row < problem.labels.size(); ++row) {
    const Index end = (row + 1) * problem.classes;
    const double total = problem.costs[row];
    double sum = 0;
    for (Index k = row * problem.classes; k < end; ++k) {
      trial[k] = next[k] * std::pow(std::clamp(next[k] / previous[k], kLeastCoupledFactor, 2.0), power);
      sum += trial[k];
    }
    for (Index k = row * problem.classes; k < end; ++k)
      trial[k] = std::max(trial[k] * (total / sum), kLeastSlack * total);
  }
}

// Copies the trial over the slacks, and returns the largest change.
double accept(const Buffer<double>& trial, Span<double> slacks) {
  double move = 0;
  for (Index k = 0; k < slacks.size(); ++k) move = std::max(move, std::abs(trial[k] - slacks[k]));
  std::copy(trial.begin(), trial.end(), slacks.begin());
  return move;
}

}  // namespace

Outcome sweep_multiplicatively(const JointProblem& problem, Span<double> slacks, const Team& team) {
  Sweeper sweeper(problem, team);
  Progress progress(team.job(), 1);
  Outcome outcome;
  const auto ending = [&](StopReason reason) {
    outcome.stop_reason = reason;
    return outcome;
  };
  Buffer<double> trial(slacks.begin(), slacks.end());
  // The update of `slacks` without momentum.
  Buffer<double> plain;
  for (double streak = 0;; ++outcome.iterations) {
    const Measures measures = sweeper.sweep(trial.data());
    if (streak > 0 && measures.objective > outcome.objective) {
      trial = plain;
      streak = 0;
    } else {
      const double move = plain.empty() ? HUGE_VAL : accept(trial, slacks);
      outcome.objective = measures.objective;
      outcome.kkt_violation = measures.violation;
      const double error = problem.stops_by_move ? move : measures.violation;
      if (error <= problem.tolerance) return ending(StopReason::kConverged);
      trial = sweeper.next();
      if (problem.coupled && !plain.empty()) {
        ++streak;
        extrapolate(problem, plain.data(), sweeper.next().data(), streak / (streak + 3), trial.data());
      }
      plain = sweeper.next();
    }
    if (outcome.iterations == problem.max_sweeps) return ending(StopReason::kMaxIterations);
    if (team.job().out_of_time()) return ending(StopReason::kTimeLimit);
    progress.reach(static_cast<double>(outcome.iterations) / static_cast<double>(problem.max_sweeps),
                   outcome.iterations);
  }
}

}  // namespace widemargin
