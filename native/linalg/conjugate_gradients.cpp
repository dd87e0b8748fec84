#include "linalg/conjugate_gradients.h"

#include <algorithm>
#include <cmath>

#include "linalg/vectors.h"

namespace widemargin {
namespace {

struct OpenSystem {
  Index number;
  double wanted_length;
  // r' M^-1 r at the last iteration, or zero before the first.
  double energy = 0;
  bool broke_down = false;
};

// At most 1 once the system is solved.
double excess(const double* residual, Index size, double wanted_length, double absolute_tolerance) {
  const double residual_length = std::sqrt(inner_product(residual, residual, size));
  if (residual_length == 0 || !std::isfinite(residual_length)) return residual_length;
  if (absolute_tolerance == 0) return residual_length / wanted_length;
  double largest = 0;
  for (Index i = 0; i < size; ++i) largest = std::max(largest, std::abs(residual[i]));
  return std::min(residual_length / wanted_length, largest / absolute_tolerance);
}

}  // namespace

std::vector<CgResult> ConjugateGradients::solve(LinearOperator& matrix, Index size, Index count,
                                                const double* right_sides, double* solutions,
                                                const CgSettings& settings, const Job& job) {
  const Index total = size * count;
  double* residuals = scratch(residuals_, total);
  double* directions = scratch(directions_, total);
  double* products = scratch(products_, total);
  double* preconditioned = settings.preconditioner != nullptr ? scratch(preconditioned_, total) : residuals;
  std::fill_n(directions, total, 0.0);
  std::copy_n(right_sides, total, residuals);
  if (std::any_of(solutions, solutions + total, [](double value) { return value != 0; })) {
    matrix.apply(solutions, count, products);
    for (Index i = 0; i < total; ++i) residuals[i] -= products[i];
  }

  std::vector<CgResult> results(count);
  std::vector<OpenSystem> open;
  for (Index number = 0; number < count; ++number) {
    const double* b = right_sides + number * size;
    open.push_back({number, settings.relative_tolerance * std::sqrt(inner_product(b, b, size))});
  }

  for (std::int64_t iteration = 0;; ++iteration) {
    job.throw_if_cancelled();
    const bool is_late = job.out_of_time();
    double worst = 0;
    Index kept = 0;
    for (Index k = 0; k < length(open); ++k) {
      const double over = excess(residuals + k * size, size, open[k].wanted_length, settings.absolute_tolerance);
      CgResult& result = results[open[k].number];
      result.iterations = iteration;
      if (open[k].broke_down) continue;
      if (over <= 1) {
        result.stop_reason = StopReason::kConverged;
      } else if (is_late || iteration >= settings.max_iterations) {
        result.stop_reason = is_late ? StopReason::kTimeLimit : StopReason::kMaxIterations;
      } else {
        worst = std::max(worst, over);
        if (kept < k) {
          std::copy_n(residuals + k * size, size, residuals + kept * size);
          std::copy_n(directions + k * size, size, directions + kept * size);
        }
        open[kept++] = open[k];
      }
    }
    open.erase(open.begin() + kept, open.end());
    if (open.empty()) return results;
    if (settings.on_iteration) settings.on_iteration(worst, iteration);

    if (settings.preconditioner != nullptr) settings.preconditioner->apply(residuals, kept, preconditioned);
    for (Index k = 0; k < kept; ++k) {
      const double* z = preconditioned + k * size;
      double* direction = directions + k * size;
      const double energy = inner_product(residuals + k * size, z, size);
      const double carried = open[k].energy > 0 ? energy / open[k].energy : 0;
      for (Index i = 0; i < size; ++i) direction[i] = z[i] + carried * direction[i];
      open[k].energy = energy;
    }
    matrix.apply(directions, kept, products);
    for (Index k = 0; k < kept; ++k) {
      const double* direction = directions + k * size;
      const double* product = products + k * size;
      const double step = open[k].energy / inner_product(direction, product, size);
      open[k].broke_down = !(step > 0) || std::isinf(step);
      if (open[k].broke_down) continue;
      double* solution = solutions + open[k].number * size;
      double* residual = residuals + k * size;
      for (Index i = 0; i < size; ++i) solution[i] += step * direction[i];
      for (Index i = 0; i < size; ++i) residual[i] -= step * product[i];
    }
  }
}

}  // namespace widemargin
