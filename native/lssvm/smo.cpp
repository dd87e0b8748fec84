#include "lssvm/smo.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace widemargin::lssvm {
namespace {

using V = Vec<double>;

constexpr Index kValuesPerChunk = 256;
constexpr double kTiny = std::numeric_limits<double>::min();

// Finds the first place of the largest value, by remembering only the chunk that it is in.
class Leader {
 public:
  void offer(double value, Index chunk) {
    if (!(value > value_)) return;
    value_ = value;
    chunk_ = chunk;
  }

  Index place(const double* values, Index size, double sign) const {
    const Index found = std::find(values + chunk_, values + size, sign * value_) - values;
    if (found == size) throw overflow_error();
    return found;
  }

 private:
  double value_ = -HUGE_VAL;
  Index chunk_ = 0;
};

template <typename Gain>
Index largest_gain(Index size, Index padded_size, double* gains, const Gain& gain_at) {
  Leader leader;
  for (Index chunk = 0; chunk < padded_size; chunk += kValuesPerChunk) {
    V best = V::all(0);
    for (Index m = chunk; m < std::min(chunk + kValuesPerChunk, padded_size); m += V::kLanes) {
      const V gain = gain_at(m);
      gain.store(gains + m);
      best = max(best, gain);
    }
    leader.offer(best.greatest(), chunk);
  }
  return leader.place(gains, size, 1);
}

}  // namespace

Smo::Smo(DataSet& kernel, const System& system, const Settings& settings, const Team& team)
    : system_(system),
      settings_(settings),
      team_(team),
      padded_size_(round_up(system.size(), Vec<double>::kLanes)),
      block_(kernel),
      cache_(system.size(), team.job()),
      residuals_(padded_size_),
      gains_(padded_size_) {
  block_.pack(system.rows, team);
  diagonal_ = block_.diagonal();
  for (Index i = 0; i < system.size(); ++i) diagonal_[i] += 1 / system.costs[i];
  diagonal_.resize(padded_size_);
  pad(diagonal_.data());
}

// Row i of H.
const double* Smo::row(Index i) {
  const auto key = static_cast<int>(i);
  cache_.touch(key);
  if (const double* kept = cache_.find(key)) return kept;
  cache_.grow_by(1);
  double* values = cache_.insert(key);
  block_.fill(system_.rows.slice(i, 1), team_, workers_, values, 0);
  values[i] = diagonal_[i];
  pad(values);
  return values;
}

// F += step * (added - subtracted), where `subtracted` may be null.
Smo::Extremes Smo::update(double step, const double* added, const double* subtracted) {
  Leader lowest;
  Leader highest;
  double* residuals = residuals_.data();
  for (Index chunk = 0; chunk < padded_size_; chunk += kValuesPerChunk) {
    V least = V::all(HUGE_VAL);
    V greatest = V::all(-HUGE_VAL);
    for (Index m = chunk; m < std::min(chunk + kValuesPerChunk, padded_size_); m += V::kLanes) {
      const V change = subtracted != nullptr ? V::load(added + m) - V::load(subtracted + m) : V::load(added + m);
      const V residual = multiply_add(V::all(step), change, V::load(residuals + m));
      residual.store(residuals + m);
      least = min(least, residual);
      greatest = max(greatest, residual);
    }
    lowest.offer(-least.least(), chunk);
    highest.offer(greatest.greatest(), chunk);
  }
  return {lowest.place(residuals, system_.size(), -1), highest.place(residuals, system_.size(), 1)};
}

// A partner without positive curvature wins, so that it is noticed.
Index Smo::best_partner(Index i, const double* row_i) {
  const V own_residual = V::all(residuals_[i]);
  const V own_diagonal = V::all(diagonal_[i]);
  const double* residuals = residuals_.data();
  const double* diagonal = diagonal_.data();
  return largest_gain(system_.size(), padded_size_, gains_.data(), [=](Index m) {
    const V slope = V::load(residuals + m) - own_residual;
    const V curvature = multiply_add(V::all(-2), V::load(row_i + m), own_diagonal + V::load(diagonal + m));
    return slope * slope / max(curvature, V::all(kTiny));
  });
}

Index Smo::best_single() {
  const double* residuals = residuals_.data();
  const double* diagonal = diagonal_.data();
  return largest_gain(system_.size(), padded_size_, gains_.data(), [=](Index m) {
    const V slope = V::load(residuals + m);
    return slope * slope / max(V::load(diagonal + m), V::all(kTiny));
  });
}

// Both kinds of step return their gain.
double Smo::pair_step(Extremes& extremes, double* coefficients) {
  const bool by_gain = settings_.pair_selection == PairSelection::kFunctionalGain;
  const bool lowest_is_largest = -residuals_[extremes.lowest] > residuals_[extremes.highest];
  const Index i = by_gain && lowest_is_largest ? extremes.lowest : extremes.highest;
  const double* row_i = row(i);
  Index j = by_gain ? best_partner(i, row_i) : i;
  // Gains that all underflow to zero choose nobody.
  if (residuals_[j] == residuals_[i]) j = extremes.lowest + extremes.highest - i;
  const double curvature = diagonal_[i] + diagonal_[j] - 2 * row_i[j];
  if (!(curvature > 0)) throw indefinite_system();
  const double step = (residuals_[j] - residuals_[i]) / curvature;
  coefficients[i] -= step;
  coefficients[j] += step;
  extremes = update(step, row_i, row(j));
  return step * step * curvature / 2;
}

double Smo::single_step(Extremes& extremes, double* coefficients) {
  const Index largest =
      -residuals_[extremes.lowest] > residuals_[extremes.highest] ? extremes.lowest : extremes.highest;
  const Index i = settings_.pair_selection == PairSelection::kFunctionalGain ? best_single() : largest;
  if (!(diagonal_[i] > 0)) throw indefinite_system();
  const double step = residuals_[i] / diagonal_[i];
  coefficients[i] += step;
  extremes = update(-step, row(i), nullptr);
  return step * step * diagonal_[i] / 2;
}

CgResult Smo::improve(const double* residuals, double* coefficients, double tolerance, std::int64_t max_steps,
                      const Watcher& watcher) {
  constexpr std::int64_t kStepsPerLook = 16;
  // A semidefinite K allows a gain of sum(costs F^2) / 2 at most. This far beyond it, the dual is unbounded.
  constexpr double kRunaway = 1e6;
  double gain_left = 0;
  for (Index i = 0; i < system_.size(); ++i) gain_left += kRunaway * system_.costs[i] * residuals[i] * residuals[i];
  std::copy_n(residuals, system_.size(), residuals_.data());
  pad(residuals_.data());
  Extremes extremes = update(0, diagonal_.data(), nullptr);
  for (std::int64_t steps = 0;; ++steps) {
    const double violation = violation_of(residuals_[extremes.lowest], residuals_[extremes.highest], settings_);
    if (violation <= tolerance) return {StopReason::kConverged, steps};
    if (steps >= max_steps) return {StopReason::kMaxIterations, steps};
    if (steps % kStepsPerLook == 0) {
      team_.job().throw_if_cancelled();
      if (team_.job().out_of_time()) return {StopReason::kTimeLimit, steps};
      watcher(violation, steps);
    }
    gain_left -= settings_.has_intercept ? pair_step(extremes, coefficients) : single_step(extremes, coefficients);
    if (gain_left < 0) throw indefinite_system();
  }
}

}  // namespace widemargin::lssvm
