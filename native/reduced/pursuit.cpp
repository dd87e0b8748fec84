#include "reduced/pursuit.h"

#include <algorithm>
#include <cmath>

namespace widemargin {
namespace {

// These equal those of the twin.
constexpr double kLeastPivotShare = 1e-12;
constexpr double kLeastKernelShare = 1e-10;
constexpr double kLeastGradientShare = 1e-28;

double entry(const double* triangle, Index i, Index j) {
  return triangle[triangle_row(std::max(i, j)) + std::min(i, j)];
}

// The squared error of each fit in turn, on the rows that a Gram matrix sums.
class ErrorCurve {
 public:
  ErrorCurve(const double* gram, Index first_target, Index outputs)
      : gram_(gram), first_target_(first_target), weights_(outputs) {
    for (Index t = 0; t < outputs; ++t) error_ += entry(gram, first_target + t, first_target + t);
  }

  // Follows the weights along the conjugate direction of the support's last member, by one step for each output.
  double advance(const std::vector<int>& support, const std::vector<double>& factor, const double* steps) {
    const Index size = length(support);
    for (const int member : support) block_.push_back(entry(gram_, support.back(), member));
    std::vector<double> direction(size);
    direction.back() = 1;
    for (Index i = size - 1; i >= 0; --i) {
      direction[i] /= factor[triangle_row(i) + i];
      add_multiple(-direction[i], &factor[triangle_row(i)], i, direction.data());
    }
    std::vector<double> image(size);
    for (Index i = 0; i < size; ++i) {
      image[i] = inner_product(&block_[triangle_row(i)], direction.data(), i + 1);
      add_multiple(direction[i], &block_[triangle_row(i)], i, image.data());
    }
    const double curvature = inner_product(image.data(), direction.data(), size);
    for (Index t = 0; t < length(weights_); ++t) {
      weights_[t].push_back(0);
      double slope = inner_product(image.data(), weights_[t].data(), size);
      for (Index i = 0; i < size; ++i) slope -= direction[i] * entry(gram_, first_target_ + t, support[i]);
      error_ += steps[t] * (2 * slope + steps[t] * curvature);
      add_multiple(steps[t], direction.data(), size, weights_[t].data());
    }
    return std::max(error_, 0.0);
  }

 private:
  const double* gram_;
  Index first_target_;
  // The Gram matrix on the support.
  std::vector<double> block_;
  std::vector<std::vector<double>> weights_;
  double error_ = 0;
};

class Pursuit {
 public:
  Pursuit(const PursuitProblem& problem, const Team& team)
      : problem_(problem),
        team_(team),
        width_(problem.size + 1),
        pivots_(width_),
        scales_(width_),
        gradients_(problem.outputs * width_),
        columns_((problem.count + 1) * width_),
        curve_(problem.held_out != nullptr ? problem.held_out : problem.gram, width_, problem.outputs) {
    for (Index i = 0; i < width_; ++i) {
      pivots_[i] = training_sum(i, i) + penalty(i, i);
      scales_[i] = entry(problem.gram, i, i) + std::abs(penalty(i, i));
      for (Index t = 0; t < problem.outputs; ++t) gradients_[t * width_ + i] = training_sum(width_ + t, i);
    }
    for (Index t = width_; t < width_ + problem.outputs; ++t) target_squares_ += entry(problem.gram, t, t);
  }

  NestedFits run() {
    // A fold may hold all the weight but for rounding error.
    pivots_.back() = std::max(pivots_.back(), kLeastPivotShare * scales_.back());
    admit(problem_.size);
    while (fits_.wants_more(problem_.count, team_.job())) {
      const Index chosen = choose();
      if (chosen < 0) break;
      if (extends_kernel_factor(chosen)) {
        admit(chosen);
        fits_.positions.push_back(static_cast<int>(chosen));
        team_.job().add_progress(1.0 / static_cast<double>(problem_.count), 0);
      }
      pivots_[chosen] = 0;
    }
    return std::move(fits_);
  }

 private:
  double training_sum(Index i, Index j) const {
    return entry(problem_.gram, i, j) - (problem_.held_out != nullptr ? entry(problem_.held_out, i, j) : 0);
  }

  double penalty(Index i, Index j) const {
    if (std::max(i, j) == problem_.size) return 0;
    return problem_.ridge * (problem_.kernel != nullptr ? entry(problem_.kernel, i, j) : static_cast<double>(i == j));
  }

  Index choose() const {
    std::vector<double> scores(problem_.size);
    for (Index t = 0; t < problem_.outputs; ++t) {
      for (Index i = 0; i < problem_.size; ++i) scores[i] += gradients_[t * width_ + i] * gradients_[t * width_ + i];
    }
    for (Index i = 0; i < problem_.size; ++i) {
      const bool is_open = pivots_[i] > kLeastPivotShare * scales_[i];
      if (is_open && problem_.in_order) return i;
      if (!is_open || scores[i] <= kLeastGradientShare * scales_[i] * target_squares_) scores[i] = 0;
    }
    return first_highest(scores);
  }

  // The penalty must stay positive definite on the support, or the problem would have no minimum.
  bool extends_kernel_factor(Index column) {
    if (problem_.kernel == nullptr) return true;
    const Index size = length(fits_.positions);
    std::vector<double> row;
    row.reserve(size + 1);
    for (const int member : fits_.positions) row.push_back(entry(problem_.kernel, column, member));
    substitute_forward(kernel_factor_, 0, size, row.data());
    const double own = entry(problem_.kernel, column, column);
    const double pivot = own - inner_product(row.data(), row.data(), size);
    if (!(pivot > kLeastKernelShare * std::abs(own))) return false;
    row.push_back(std::sqrt(pivot));
    kernel_factor_.insert(kernel_factor_.end(), row.begin(), row.end());
    return true;
  }

  void admit(Index chosen) {
    constexpr Index kGrain = 256;
    const Index step = length(support_);
    const double root = std::sqrt(pivots_[chosen]);
    for (Index j = 0; j < step; ++j) fits_.factor.push_back(columns_[j * width_ + chosen]);
    fits_.factor.push_back(root);
    const double* row = &fits_.factor[triangle_row(step)];
    double* column = &columns_[step * width_];
    team_.for_work(static_cast<double>(step * width_)).for_ranges(width_, kGrain, [&](Index first, Index count, int) {
      for (Index i = first; i < first + count; ++i) column[i] = training_sum(chosen, i) + penalty(chosen, i);
      for (Index j = 0; j < step; ++j) add_multiple(-row[j], &columns_[j * width_ + first], count, column + first);
      for (Index i = first; i < first + count; ++i) {
        column[i] /= root;
        pivots_[i] -= column[i] * column[i];
      }
    });
    for (Index t = 0; t < problem_.outputs; ++t) {
      fits_.projections.push_back(gradients_[t * width_ + chosen] / root);
      add_multiple(-fits_.projections.back(), column, width_, &gradients_[t * width_]);
    }
    support_.push_back(static_cast<int>(chosen));
    fits_.errors.push_back(curve_.advance(support_, fits_.factor, &fits_.projections[step * problem_.outputs]));
  }

  PursuitProblem problem_;
  Team team_;
  Index width_;
  // What the support leaves of each diagonal entry, and the size that rounding errors in it are relative to.
  std::vector<double> pivots_;
  std::vector<double> scales_;
  // Outputs x width_: r - Aw.
  std::vector<double> gradients_;
  // The columns of the factor so far, over all unknowns.
  Buffer<double> columns_;
  std::vector<double> kernel_factor_;
  std::vector<int> support_;
  double target_squares_ = 0;
  ErrorCurve curve_;
  NestedFits fits_;
};

}  // namespace

NestedFits pursue(const PursuitProblem& problem, const Team& team) { return Pursuit(problem, team).run(); }

}  // namespace widemargin
