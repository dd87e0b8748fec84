#include "dual/sigmoid.h"

#include <algorithm>
#include <cmath>

namespace widemargin {
namespace {

constexpr int kMostSteps = 100;
constexpr double kShortestStep = 1e-10;
constexpr double kRidge = 1e-12;
constexpr double kNegligibleGain = 1e-15;
constexpr double kLeastSlope = 0.01;

struct Term {
  double value;
  double share;
  double target;
};

struct Measured {
  Sigmoid at;
  double loss = 0;
  double by_slope = 0;
  double by_offset = 0;
  double slope_curve = kRidge;
  double cross_curve = 0;
  double offset_curve = kRidge;
};

Measured measure(const std::vector<Term>& terms, Sigmoid at) {
  Measured sums{at};
  for (const auto& [value, share, target] : terms) {
    const double log_odds = at.slope * value + at.offset;
    const double lesser_odds = std::exp(-std::abs(log_odds));
    const double p = (log_odds > 0 ? 1 : lesser_odds) / (1 + lesser_odds);
    const double error = share * (p - target);
    const double curve = share * p * (1 - p);
    sums.loss += share * (std::max(log_odds, 0.0) + std::log(1 + lesser_odds) - target * log_odds);
    sums.by_slope += error * value;
    sums.by_offset += error;
    sums.slope_curve += curve * value * value;
    sums.cross_curve += curve * value;
    sums.offset_curve += curve;
  }
  return sums;
}

Sigmoid descend(const std::vector<Term>& terms, double count, Sigmoid start, bool is_slope_free) {
  Measured now = measure(terms, start);
  bool moved = true;
  for (int step = 0; step < kMostSteps && moved; ++step) {
    const double determinant = now.slope_curve * now.offset_curve - now.cross_curve * now.cross_curve;
    const double slope_move =
        is_slope_free ? (now.cross_curve * now.by_offset - now.offset_curve * now.by_slope) / determinant : 0;
    const double offset_move = -(now.by_offset + now.cross_curve * slope_move) / now.offset_curve;
    const double gain = -(now.by_slope * slope_move + now.by_offset * offset_move);
    if (!std::isfinite(gain) || gain <= kNegligibleGain * count) break;
    moved = false;
    double length = 1;
    while (!moved && length >= kShortestStep) {
      const Measured tried = measure(terms, {now.at.slope + length * slope_move, now.at.offset + length * offset_move});
      moved = tried.loss < now.loss - 1e-4 * length * gain;
      if (moved) now = tried;
      length /= 2;
    }
  }
  return now.at;
}

}  // namespace

Sigmoid fit_sigmoid(const std::vector<SigmoidSample>& samples, double count, double steepest) {
  double whole_weight = 0;
  double positive_weight = 0;
  double unit = 0;
  for (const SigmoidSample& sample : samples) {
    whole_weight += sample.weight;
    positive_weight += sample.is_positive ? sample.weight : 0;
    unit = std::max(unit, std::abs(sample.value));
  }
  if (unit == 0) unit = 1;
  const double positives = positive_weight / whole_weight * count;
  const double negatives = count - positives;
  std::vector<Term> terms;
  terms.reserve(samples.size());
  double mean_value = 0;
  for (const auto& [value, weight, is_positive] : samples) {
    const double target = is_positive ? 1 - 1 / (positives + 2) : 1 / (negatives + 2);
    terms.push_back({value / unit, weight / whole_weight * count, target});
    mean_value += weight / whole_weight * value;
  }

  const double prior_log_odds = std::log((positives + 1) / (negatives + 1));
  const Sigmoid free = descend(terms, count, {0, prior_log_odds}, true);
  const double slope = std::min(std::max(free.slope / unit, kLeastSlope / std::max(unit, 1.0)), steepest);
  if (slope == free.slope / unit) return {slope, free.offset};
  // The loss is convex, so its least within the limits is at the nearer one.
  return {slope, descend(terms, count, {slope * unit, prior_log_odds - slope * mean_value}, false).offset};
}

}  // namespace widemargin
