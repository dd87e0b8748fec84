#include "dual/classic/lagrangian_decomposition.h"

#include <algorithm>

#include "dual/stall_watch.h"
#include "dual/stopping_rule.h"
#include "dual/working_set.h"
#include "kernel/row_cache.h"
#include "linalg/cholesky.h"
#include "linalg/vectors.h"

namespace widemargin {
namespace {

Index working_set_size(Index variables, const DualSettings& settings) {
  constexpr double kUsual = 192;
  return std::min(variables, static_cast<Index>(settings.options.number("workingSetSize").value_or(kUsual)));
}

// sums += matrix * factors, for a symmetric matrix. Most of the factors are often zero.
void add_product(const std::vector<double>& matrix, const std::vector<double>& factors, double sign,
                 std::vector<double>& sums) {
  const Index size = length(sums);
  for (Index k = 0; k < size; ++k) {
    if (factors[k] != 0) add_multiple(sign * factors[k], &matrix[k * size], size, sums.data());
  }
}

// One working set, in the paper's unsigned variables: minimise d'Qd / 2 + g'd over alpha + d >= 0.
//
// The paper's a <- Q^-1 (E + (Qa - E - beta a)+) is run on the multipliers u = Qa - E of the bounds:
// u <- (u - beta a)+, then a <- alpha + Q^-1 (u - g). Rounding errors then shrink with the step.
class LsvmBlock {
 public:
  LsvmBlock(const Iterate& iterate, Hessian& hessian, Span<const int> members)
      : members_(members), size_(members.size()), team_(hessian.team()) {
    // The limit is twice the shift. Each row has its own, as if Q were scaled to make the shifts equal.
    constexpr double kBetaPerShift = 1.9;
    const DualProblem& problem = iterate.problem();
    for (const int i : members) {
      signs_.push_back(problem.upper[i] > 0 ? 1 : -1);
      alpha_.push_back(std::abs(iterate.value(i)));
      gradient_.push_back(signs_.back() * iterate.gradient(i));
      beta_.push_back(kBetaPerShift * problem.shift_of(i));
    }
    load_matrix(problem, hessian);
    invert();
  }

  // Iterates until the block's violation is at most `goal`.
  BlockResult solve(double goal, std::int64_t most_steps) {
    constexpr std::int64_t kStepsBetweenChecks = 8;
    std::vector<double> unconstrained = alpha_;
    add_product(inverse_, gradient_, -1, unconstrained);
    std::vector<double> multipliers = gradient_;
    std::vector<double> point = alpha_;
    for (;;) {
      for (Index k = 0; k < size_; ++k) multipliers[k] = std::max(0.0, multipliers[k] - beta_[k] * point[k]);
      point = unconstrained;
      add_product(inverse_, multipliers, 1, point);
      ++result_.steps;
      if (result_.steps % kStepsBetweenChecks != 1 && result_.steps < most_steps) continue;
      team_.job().throw_if_cancelled();
      aim_at(point, multipliers);
      if (violation_at_aim() <= goal || result_.steps >= most_steps || team_.job().out_of_time()) break;
    }
    // An iteration that was cut short may point nowhere useful. One variable alone always gains.
    const Line whole = line();
    const std::vector<double> aim = step_;
    aim_along_steepest();
    if (whole.gain >= line().gain) set_step(aim);
    return take_step();
  }

 private:
  struct Line {
    double share;
    double gain;
  };

  void load_matrix(const DualProblem& problem, Hessian& hessian) {
    std::vector<int> places;
    for (const int i : members_) places.push_back(hessian.place_of(i));
    KernelMatrix<double>& kernel = hessian.kernel<double>();
    const double* diagonal = kernel.open_block(places);
    kernel.expect_rows(consecutive(0, size_));
    matrix_.resize(size_ * size_);
    for (Index k = 0; k < size_; ++k) {
      const double* values = kernel.block_row(k);
      double* row = &matrix_[k * size_];
      for (Index j = 0; j < size_; ++j) row[j] = signs_[k] * signs_[j] * (values[j] + problem.kernel_offset);
      row[k] = diagonal[k] + problem.kernel_offset + problem.shift_of(members_[k]);
      if (!std::isfinite(row[k])) throw overflow_error();
      result_.largest_diagonal = std::max(result_.largest_diagonal, row[k]);
    }
  }

  // The iteration multiplies by it hundreds of times, and only by the columns of variables that are at zero.
  void invert() {
    SymmetricMatrix triangle(size_, team_);
    for (Index k = 0; k < size_; ++k) triangle.set_row(k, 0, size_, &matrix_[k * size_]);
    const Cholesky factor(std::move(triangle), team_);
    if (factor.status() != Cholesky::Status::kComplete) throw not_positive_definite("The kernel matrix plus I / 2C");
    inverse_.assign(size_ * size_, 0);
    for (Index k = 0; k < size_; ++k) inverse_[k * size_ + k] = 1;
    factor.solve(inverse_.data(), size_);
  }

  void set_step(std::vector<double> step) {
    step_ = std::move(step);
    product_.assign(size_, 0);
    add_product(matrix_, step_, 1, product_);
  }

  // The iterates are neither feasible nor sparse, so they are cleaned.
  void aim_at(const std::vector<double>& point, const std::vector<double>& multipliers) {
    std::vector<double> step(size_);
    for (Index k = 0; k < size_; ++k) step[k] = (multipliers[k] > beta_[k] * point[k] ? 0 : point[k]) - alpha_[k];
    set_step(std::move(step));
  }

  void aim_along_steepest() {
    const auto steepness = [&](Index k) { return violation(alpha_[k], gradient_[k]); };
    Index steepest = 0;
    for (Index k = 1; k < size_; ++k) steepest = steepness(k) > steepness(steepest) ? k : steepest;
    std::vector<double> step(size_);
    step[steepest] = std::max(-alpha_[steepest], -gradient_[steepest] / matrix_[steepest * size_ + steepest]);
    set_step(std::move(step));
  }

  static double violation(double alpha, double slope) { return alpha > 0 ? std::abs(slope) : -slope; }

  double violation_at_aim() const {
    double worst = 0;
    for (Index k = 0; k < size_; ++k)
      worst = std::max(worst, violation(alpha_[k] + step_[k], gradient_[k] + product_[k]));
    return worst;
  }

  // The whole step keeps its zeros exact, so it is shortened only if it overshoots by much.
  Line line() const {
    constexpr double kNearlyWhole = 0.75;
    const double descent = -inner_product(gradient_.data(), step_.data(), size_);
    const double curvature = inner_product(product_.data(), step_.data(), size_);
    if (!(descent > 0)) return {0, 0};
    const double share = descent >= kNearlyWhole * curvature ? 1 : descent / curvature;
    return {share, share * (descent - share * curvature / 2)};
  }

  BlockResult take_step() {
    const Line best = line();
    result_.gain = best.gain;
    for (Index k = 0; k < size_; ++k) {
      const double alpha = std::max(0.0, alpha_[k] + best.share * step_[k]);
      if (alpha != alpha_[k]) result_.moves.push_back({members_[k], signs_[k] * alpha});
    }
    return std::move(result_);
  }

  Span<const int> members_;
  Index size_;
  const Team& team_;
  std::vector<double> signs_;
  std::vector<double> alpha_;
  std::vector<double> gradient_;
  std::vector<double> beta_;
  std::vector<double> matrix_;
  std::vector<double> inverse_;
  // A feasible step, and Q times it.
  std::vector<double> step_;
  std::vector<double> product_;
  BlockResult result_;
};

StopReason descend(Iterate& iterate, ActiveGradient& gradient, const DualSettings& settings, Hessian& hessian,
                   Progress& progress, std::int64_t& steps) {
  constexpr double kBlockReduction = 0.1;
  constexpr std::int64_t kMostStepsPerBlock = 2000;
  constexpr int kMostRechecks = 5;
  const Index size = iterate.problem().size();
  const std::int64_t cap = settings.max_iterations.value_or(std::max<std::int64_t>(1'000'000, 1000 * size));
  WorkingSet working_set(iterate, hessian.team());
  StoppingRule stop(settings);
  StallWatch stall;
  bool is_fresh = true;
  for (int rechecks = 0;;) {
    const Extremes present = gradient.extremes();
    const double violation = present.violation();
    progress.converge(violation, settings.gap_tolerance.value_or(settings.tolerance), steps);
    if (stop.is_met(iterate, violation)) {
      // The running gradient gathers rounding error, so convergence counts only if a fresh one agrees.
      if (is_fresh) return StopReason::kConverged;
      if (!gradient.recompute(gradient.active())) return StopReason::kTimeLimit;
      is_fresh = true;
      ++rechecks;
      continue;
    }
    if (stall.stalled() || rechecks == kMostRechecks) return StopReason::kStalled;
    if (steps >= cap) return StopReason::kMaxIterations;
    if (steps > 0 ? hessian.team().job().out_of_time() : hessian.team().job().out_of_grace()) {
      return StopReason::kTimeLimit;
    }
    LsvmBlock block(iterate, hessian, working_set.choose(gradient.active(), present, working_set_size(size, settings)));
    const BlockResult result = block.solve(kBlockReduction * violation, std::min(kMostStepsPerBlock, cap - steps));
    gradient.apply(result.moves, Precision::kDouble);
    stall.observe(present, result);
    steps += result.steps;
    is_fresh = false;
  }
}

}  // namespace

void solve_lagrangian_decomposition(const DualProblem& problem, const DualSettings& settings, Hessian& hessian,
                                    Progress& progress, DualSolution& solution) {
  Iterate iterate(problem, solution.values);
  ActiveGradient gradient(iterate, hessian);
  Outcome& outcome = solution.outcome;
  outcome.stop_reason = StopReason::kTimeLimit;
  if (gradient.restore(Precision::kDouble)) {
    outcome.stop_reason = descend(iterate, gradient, settings, hessian, progress, outcome.iterations);
    outcome.kkt_violation = gradient.extremes().violation();
    outcome.objective = iterate.objective();
    outcome.duality_gap = iterate.duality_gap(solution.multipliers);
  }
  progress.reach(1, outcome.iterations);
}

double lagrangian_decomposition_bytes(Index variables, double values_per_row, const DualSettings& settings) {
  constexpr double kBytesPerVariable = 96;
  // The kernel block, Q, its factor and its inverse.
  constexpr double kBytesPerBlockValue = 32;
  constexpr double kBytesPerPackedValue = 16;
  const auto members = static_cast<double>(working_set_size(variables, settings));
  const double cached_rows = values_per_row >= kLeastCachedValues ? RowCache<double>::kOwnRows : 0;
  return static_cast<double>(variables) * (kBytesPerVariable + sizeof(double) * cached_rows) +
         members * (kBytesPerBlockValue * members + kBytesPerPackedValue * values_per_row);
}

}  // namespace widemargin
