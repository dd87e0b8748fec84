#include "predict/pair_rules.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/vector_math.h"
#include "linalg/vectors.h"

namespace widemargin {
namespace {

using V = Vec<double>;

constexpr double kLeastProbability = 1e-7;
constexpr double kTolerance = 1e-12;
constexpr int kMostSweeps = 1000;
// This is divided by the number of classes.
constexpr double kLibsvmTolerance = 0.005;

// Turns each pair's value into the probability of its later class. Returns false if a value is not finite.
bool to_probabilities(const PairRule& rule, double* values) {
  const Index pairs = rule.classes * (rule.classes - 1) / 2;
  if (!std::all_of(values, values + pairs, [](double value) { return std::isfinite(value); })) return false;
  for (Index pair = 0; pair < rule.slopes.size(); ++pair)
    values[pair] = rule.slopes[pair] * values[pair] + rule.offsets[pair];
  std::fill(values + pairs, values + round_up(pairs, V::kLanes), 0.0);
  for (Index pair = 0; pair < pairs; pair += V::kLanes) {
    // The sigmoid of x is e^min(x, 0) / (e^min(x, 0) + e^min(-x, 0)).
    const V exponent = V::load(values + pair) * V::all(kLog2E);
    const V later = exp2_of_negative(exponent);
    const V share = later / (later + exp2_of_negative(V::all(0) - exponent));
    min(max(share, V::all(kLeastProbability)), V::all(1 - kLeastProbability)).store(values + pair);
  }
  return true;
}

}  // namespace

double vote(const PairRule& rule, const std::function<double(Index)>& value_of) {
  const auto classes = static_cast<int>(rule.classes);
  // A tie of votes goes to the class with the first place.
  std::vector<int> places(classes);
  for (int k = 0; k < classes; ++k) places[rule.libsvm_order.empty() ? k : rule.libsvm_order[k]] = k;
  bool overflowed = false;
  double margin = 0;
  const auto beats = [&](int own, int other) {
    const Index earlier = std::min(own, other);
    const Index later = std::max(own, other);
    const double value = value_of(earlier * (2 * rule.classes - earlier - 1) / 2 + later - earlier - 1);
    overflowed = overflowed || !std::isfinite(value);
    margin = own == later ? value : -value;
    const bool later_wins = value > 0 || (value == 0 && !rule.libsvm_order.empty() && places[later] > places[earlier]);
    return later_wins == (own == later);
  };

  // A class that wins all its pairs survives a knockout round.
  int best = 0;
  for (int c = 1; c < classes; ++c) best = beats(c, best) ? c : best;
  int least_losses = 0;
  std::vector<std::pair<double, int>> rivals{{-HUGE_VAL, best}};
  rivals.reserve(classes);
  for (int c = 0; c < classes; ++c) {
    if (c == best) continue;
    least_losses += beats(best, c) ? 0 : 1;
    rivals.emplace_back(margin, c);
  }
  if (overflowed) return NAN;
  if (least_losses == 0) return best;

  // Those who did best against the survivor are likely the strongest, so meeting them first puts a class out soonest.
  std::sort(rivals.begin() + 1, rivals.end());
  for (int k = 1; k < classes; ++k) {
    const int own = rivals[k].second;
    const int allowed = least_losses - (places[own] < places[best] ? 0 : 1);
    int losses = 0;
    for (int j = 0; j < classes && losses <= allowed; ++j) losses += j == k || beats(own, rivals[j].second) ? 0 : 1;
    if (losses > allowed) continue;
    best = own;
    least_losses = losses;
  }
  if (overflowed) return NAN;
  return best;
}

void Coupling::fill_matrix(Index classes, const double* later_shares) {
  const Index stride = round_up(classes, V::kLanes);
  double* matrix = scratch(matrix_, classes * stride);
  std::vector<double> diagonal(classes);
  for (Index i = 0; i < classes; later_shares += classes - ++i) {
    for (Index j = i + 1; j < classes; ++j) {
      const double later = later_shares[j - i - 1];
      diagonal[j] += (1 - later) * (1 - later);
      matrix[i * stride + j] = matrix[j * stride + i] = -later * (1 - later);
    }
    double squares = 0;
    for (Index k = 0; k < classes - i - 1; ++k) squares += later_shares[k] * later_shares[k];
    matrix[i * stride + i] = diagonal[i] + squares;
    std::fill(matrix + i * stride + classes, matrix + (i + 1) * stride, 0.0);
  }
}

void Coupling::solve(const PairRule& rule, double* values, double* probabilities) {
  const Index classes = rule.classes;
  const Index stride = round_up(classes, V::kLanes);
  double* p = probabilities;
  const bool is_finite = to_probabilities(rule, values);
  std::fill_n(p, classes, is_finite ? 1 / static_cast<double>(classes) : std::nan(""));
  if (!is_finite) return;
  fill_matrix(classes, values);
  product_.assign(stride, 0.0);
  for (Index i = 0; i < classes; ++i) add_multiple(p[i], &matrix_[i * stride], stride, product_.data());

  const bool as_libsvm = !rule.libsvm_order.empty();
  double moved = HUGE_VAL;
  for (int sweep = 0; sweep < kMostSweeps && moved > kTolerance; ++sweep) {
    double level = std::inner_product(p, p + classes, product_.begin(), 0.0);
    const auto is_level = [&](double entry) {
      return std::abs(entry - level) < kLibsvmTolerance / static_cast<double>(classes);
    };
    if (as_libsvm && std::all_of(product_.begin(), product_.begin() + classes, is_level)) return;
    // Within a sweep the probabilities sum to `total`. Dividing by it only at the end leaves one pass for each step.
    double total = 1;
    moved = 0;
    for (Index k = 0; k < classes; ++k) {
      const Index i = as_libsvm ? rule.libsvm_order[k] : k;
      const double* row = &matrix_[i * stride];
      const double step = std::max(-p[i], (level / total - product_[i]) / row[i]);
      moved = std::max(moved, std::abs(step) / total);
      level += step * (2 * product_[i] + step * row[i]);
      total += step;
      p[i] += step;
      add_multiple(step, row, stride, product_.data());
    }
    for (Index i = 0; i < classes; ++i) {
      p[i] /= total;
      product_[i] /= total;
    }
  }
}

}  // namespace widemargin
