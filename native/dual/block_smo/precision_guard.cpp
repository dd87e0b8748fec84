#include "dual/block_smo/precision_guard.h"

#include <algorithm>
#include <iterator>

namespace widemargin {

std::vector<int> PrecisionGuard::sample(const Extremes& extremes) const {
  constexpr Index kNearMargin = 36;
  constexpr Index kLongest = 12;
  const DualProblem& problem = iterate_.problem();
  const auto magnitude = [&](int i) { return hessian_.data().magnitude(problem.rows[i]); };

  // The longest row of each of several chunks: it includes the longest of all, and needs no sorting.
  std::vector<int> chosen;
  const Span<const int> all = gradient_.active();
  const Index chunk = divide_up(all.size(), kLongest);
  for (Index first = 0; first < all.size(); first += chunk) {
    const Span<const int> part = all.slice(first, chunk);
    chosen.push_back(
        *std::max_element(part.begin(), part.end(), [&](int a, int b) { return magnitude(a) < magnitude(b); }));
  }
  std::vector<int> near;
  std::copy_if(all.begin(), all.end(), std::back_inserter(near),
               [&](int i) { return iterate_.slack(i, extremes) <= 0; });
  for (Index k = 0; k < length(near); k += divide_up(length(near), kNearMargin)) chosen.push_back(near[k]);

  // After a repair, the other rows keep their old error, which is known to be harmless.
  const auto is_passed_over = [&](int i) { return !repaired_.empty() && !repaired_[i]; };
  chosen.erase(std::remove_if(chosen.begin(), chosen.end(), is_passed_over), chosen.end());
  std::sort(chosen.begin(), chosen.end());
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  return chosen;
}

double PrecisionGuard::measure_error(const Extremes& extremes) {
  const std::vector<int> variables = sample(extremes);
  std::vector<double> kept;
  kept.reserve(variables.size());
  for (const int i : variables) kept.push_back(iterate_.gradient(i));
  cut_short_ |= !gradient_.recompute(variables);
  double error = 0;
  for (Index k = 0; k < length(variables); ++k) {
    error = std::max(error, std::abs(iterate_.gradient(variables[k]) - kept[k]));
    iterate_.gradient()[variables[k]] = kept[k];
  }
  return error;
}

bool PrecisionGuard::repair(double error, const Extremes& extremes, double tolerance) {
  // The sample is small, and errors have long tails.
  constexpr double kSafety = 16;
  constexpr double kObjectiveErrorPerTolerance = 0.01;
  const Index size = iterate_.problem().size();
  repaired_.resize(size);

  double square_sum = 0;
  for (Index i = 0; i < size; ++i) square_sum += repaired_[i] ? 0 : iterate_.value(i) * iterate_.value(i);
  const bool spoils_objective =
      error * std::sqrt(square_sum) > kObjectiveErrorPerTolerance * tolerance * std::abs(iterate_.objective());

  std::vector<int> doubtful;
  for (int i = 0; i < size; ++i) {
    if (repaired_[i]) continue;
    if (iterate_.slack(i, extremes) <= kSafety * error || (spoils_objective && iterate_.value(i) != 0)) {
      doubtful.push_back(i);
      repaired_[i] = true;
    }
  }
  if (doubtful.empty()) return false;
  cut_short_ |= !gradient_.recompute(doubtful);
  return true;
}

}  // namespace widemargin
