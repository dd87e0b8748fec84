#include "reduced/huber_fit.h"

#include <algorithm>
#include <cmath>

#include "linalg/cholesky.h"
#include "linalg/vectors.h"

namespace widemargin {
namespace {

constexpr Index kRowsPerTask = 2048;
constexpr int kMostSteps = 100;
// A step that promises less than this share of the objective is not taken.
constexpr double kLeastGain = 1e-15;

}  // namespace

HuberFit::HuberFit(const HuberProblem& problem, const Team& team)
    : problem_(problem), team_(team), residuals_(rows()), curvatures_(rows()), gram_(team) {
  add_multiple(-1, problem.targets.data(), rows(), residuals_.data());
  if (!problem.has_intercept) return;
  Buffer<double> ones(rows());
  std::fill(ones.begin(), ones.end(), 1);
  add_column(std::move(ones));
}

double HuberFit::slope_at(Index i, double residual) const {
  const double excess = std::min(std::max(std::abs(residual), problem_.epsilon), problem_.delta) - problem_.epsilon;
  return 2 * problem_.weights[i] * std::copysign(excess, residual);
}

double HuberFit::curvature_at(Index i, double residual) const {
  const double size = std::abs(residual);
  return 2 * problem_.weights[i] * static_cast<double>(size >= problem_.epsilon) *
         static_cast<double>(size < problem_.delta);
}

double HuberFit::objective() const {
  double total = 0;
  for (Index i = 0; i < rows(); ++i) {
    const double excess = std::max(std::abs(residuals_[i]) - problem_.epsilon, 0.0);
    const double curved = std::min(excess, problem_.delta - problem_.epsilon);
    total += problem_.weights[i] * curved * (2 * excess - curved);
  }
  for (Index k = 0; k < size(); ++k) total += problem_.ridge * weight(k) * weight(k);
  return total;
}

double HuberFit::squared_error() const {
  double total = 0;
  for (Index i = 0; i < rows(); ++i) total += problem_.weights[i] * residuals_[i] * residuals_[i];
  return total;
}

void HuberFit::add_product(const std::vector<double>& factors, double* target) const {
  multiply(factors, first_penalised(), target);
}

void HuberFit::multiply(const std::vector<double>& factors, Index first_column, double* target) const {
  const Team team = team_.for_work(static_cast<double>(rows() * length(factors)));
  team.for_ranges(rows(), kRowsPerTask, [&](Index first, Index count, int) {
    for (Index k = 0; k < length(factors); ++k) {
      add_multiple(factors[k], &columns_[first_column + k][first], count, target + first);
    }
  });
}

std::vector<double> HuberFit::multiply_transposed(const std::vector<double>& values) const {
  std::vector<double> products(columns_.size());
  team_.for_work(static_cast<double>(rows() * length(products))).for_each(length(products), [&](Index k, int) {
    products[k] = inner_product(columns_[k].data(), values.data(), rows());
  });
  return products;
}

void HuberFit::add_column(Buffer<double> column) {
  std::vector<double> weighted(rows());
  for (Index i = 0; i < rows(); ++i) weighted[i] = curvatures_[i] * column[i];
  const Index last = length(columns_);
  columns_.push_back(std::move(column));
  solution_.push_back(0);
  const std::vector<double> border = multiply_transposed(weighted);
  SymmetricMatrix larger(last + 1, team_.narrowed(1));
  for (Index j = 0; j <= last; ++j) {
    for (Index i = 0; i <= j; ++i) larger(i, j) = j < last ? hessian_(i, j) : border[i];
  }
  hessian_ = std::move(larger);
}

void HuberFit::update_hessian() {
  Index curved = 0;
  Index changed = 0;
  for (Index i = 0; i < rows(); ++i) {
    const double curvature = curvature_at(i, residuals_[i]);
    curved += static_cast<Index>(curvature != 0);
    changed += static_cast<Index>(curvature != curvatures_[i]);
  }
  // Starting again is then less work, and leaves no rounding error of rows that have gone.
  if (changed > curved) {
    hessian_.set_zero(team_.narrowed(1));
    std::fill(curvatures_.begin(), curvatures_.end(), 0);
  }
  std::vector<int> movers;
  std::vector<double> changes;
  for (int i = 0; i < rows(); ++i) {
    const double curvature = curvature_at(i, residuals_[i]);
    if (curvature == curvatures_[i]) continue;
    movers.push_back(i);
    changes.push_back(curvature - curvatures_[i]);
    curvatures_[i] = curvature;
  }
  const Index width = length(columns_);
  std::vector<Buffer<double>> blocks(team_.width());
  const auto gather = [&](Index first, Index count, int worker) {
    double* block = scratch(blocks[worker], GramAccumulator::kBlockRows * width);
    for (Index k = 0; k < width; ++k) {
      for (Index t = 0; t < count; ++t) block[t * width + k] = columns_[k][movers[first + t]];
    }
    return WeightedRows{block, width, &changes[first]};
  };
  gram_.add(length(movers), gather, hessian_);
}

// Any positive definite matrix gives a direction downhill, so one that is singular to rounding is damped.
void HuberFit::solve_with_hessian(std::vector<double>& vector) {
  const Index width = length(vector);
  for (const double damping : {0.0, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5}) {
    SymmetricMatrix matrix = hessian_;
    double largest = 0;
    for (Index k = 0; k < width; ++k) largest = std::max(largest, matrix(k, k));
    for (Index k = 0; k < width; ++k) {
      // With no row in the curved part, the intercept has no curvature of its own.
      if (k >= first_penalised() || matrix(k, k) == 0) matrix(k, k) += 2 * problem_.ridge;
      matrix(k, k) += damping * largest;
    }
    const Cholesky factor(std::move(matrix), team_.for_work(std::pow(width, 3) / 30));
    if (factor.status() == Cholesky::Status::kComplete) return factor.solve(vector.data(), 1);
  }
  throw overflow_error();
}

// The slope along the line rises and is piecewise linear, so Newton's method, kept within a bracket, finds its zero.
double HuberFit::line_minimum(const std::vector<double>& direction, const std::vector<double>& rates,
                              double first_slope) const {
  constexpr double kFlat = 1e-10;
  double low = 0;
  double high = HUGE_VAL;
  double distance = 1;
  for (int trial = 0; trial < kMostSteps; ++trial) {
    team_.job().throw_if_cancelled();
    double slope = 0;
    double curvature = 0;
    for (Index k = first_penalised(); k < length(direction); ++k) {
      slope += 2 * problem_.ridge * (solution_[k] + distance * direction[k]) * direction[k];
      curvature += 2 * problem_.ridge * direction[k] * direction[k];
    }
    for (Index i = 0; i < rows(); ++i) {
      const double residual = residuals_[i] + distance * rates[i];
      slope += slope_at(i, residual) * rates[i];
      curvature += curvature_at(i, residual) * rates[i] * rates[i];
    }
    if (std::abs(slope) <= kFlat * -first_slope) return distance;
    (slope < 0 ? low : high) = distance;
    const double next = distance - slope / curvature;
    if (std::abs(next - distance) <= kFlat * distance) return next;
    const double fallback = high == HUGE_VAL ? 2 * distance : (low + high) / 2;
    distance = next > low && next < high ? next : fallback;
  }
  return low;
}

bool HuberFit::refit() {
  if (columns_.empty()) return true;
  std::vector<double> work(rows());
  for (int step = 0; step < kMostSteps; ++step) {
    for (Index i = 0; i < rows(); ++i) work[i] = -slope(i);
    std::vector<double> downhill = multiply_transposed(work);
    for (Index k = first_penalised(); k < length(downhill); ++k) downhill[k] -= 2 * problem_.ridge * solution_[k];
    update_hessian();
    std::vector<double> direction = downhill;
    solve_with_hessian(direction);
    const double gain = inner_product(downhill.data(), direction.data(), length(direction));
    if (!std::isfinite(gain)) throw overflow_error();
    if (gain <= kLeastGain * objective()) return true;
    if (step > 0 && team_.job().out_of_grace()) return false;

    std::fill(work.begin(), work.end(), 0);
    multiply(direction, 0, work.data());
    const double distance = line_minimum(direction, work, -gain);
    add_multiple(distance, direction.data(), length(direction), solution_.data());
    add_multiple(distance, work.data(), rows(), residuals_.data());
  }
  return false;
}

}  // namespace widemargin
