// Two methods on the dual of a classifier with the squared loss:
//
//   minimise  u'Qu / 2 - 1'u  over  u >= 0,   Q = 1 / D + HH',   H = diag(y) F,   w = H'u.
//
// A system in Q, or in a part of it, is a ridge regression. The engine's weights are the last one's minimiser, since
// rebuilding them as H'u would lose digits.
#include <cmath>

#include "primal/newton_engine.h"

namespace widemargin {
namespace {

constexpr double kAccuracy = 1e-12;

double label(const PrimalProblem& problem, Index i) { return std::isinf(problem.upper[i]) ? 1 : -1; }

// With G = Qu - 1 and a > |Q|, the dual's minimiser is that of the unconstrained function
//
//   L(u) = u'Qu / 2 - 1'u + (|(G - a u)+|^2 - |G|^2) / (2 a),   whose gradient is (I - Q / a) min(G, a u).
class ImplicitLagrangian {
 public:
  ImplicitLagrangian(const PrimalRun& run, const NewtonEngine& engine)
      : run_(run), problem_(run.design.problem()), rows_(problem_.size()) {
    constexpr double kMargin = 1.1;
    double largest_inverse = 0;
    for (Index i = 0; i < problem_.size(); ++i) {
      largest_inverse = std::max(largest_inverse, 1 / problem_.curvature(i));
      bound_ += run.design.square(i);
    }
    bound_ = kMargin * (bound_ + largest_inverse);
    if (run.is_warm) start_from_weights(engine);
  }

  // Whether row i is among those on which the Newton point solves Qz = 1. It is zero on the others.
  bool is_free(Index i) const { return rows_[i].gradient <= bound_ * rows_[i].u; }

  // Moves towards the Newton point, whose values the engine holds. Returns false if no step lowers L.
  bool advance(bool is_optimum) {
    constexpr double kSufficientShare = 1e-4;
    constexpr int kMostHalvings = 60;
    const double slope = aim();
    double length = 1;
    for (int halvings = 0; !is_optimum && change(length) > kSufficientShare * length * slope; ++halvings) {
      if (halvings == kMostHalvings) return false;
      length /= 2;
    }
    for (Row& row : rows_) {
      row.u += length * row.u_step;
      row.gradient += length * row.gradient_step;
    }
    return true;
  }

 private:
  struct Row {
    double u = 0;
    double gradient = -1;
    double u_step = 0;
    double gradient_step = 0;
  };

  // The multipliers that the weights' slacks imply have H'u = w - the primal gradient.
  void start_from_weights(const NewtonEngine& engine) {
    std::vector<double> excess(problem_.size());
    run_.design.multiply(engine.gradient().data(), excess.data());
    for (Index i = 0; i < problem_.size(); ++i) {
      const double slack = std::abs(problem_.residual(i, run_.values[i]));
      rows_[i].u = problem_.curvature(i) * slack;
      rows_[i].gradient = slack + label(problem_, i) * (run_.values[i] - excess[i]) - 1;
    }
  }

  // Sets the steps, and returns L's derivative along them.
  double aim() {
    double slope = 0;
    for (Index i = 0; i < problem_.size(); ++i) {
      Row& row = rows_[i];
      const double surplus = label(problem_, i) * run_.values[i] - 1;
      row.u_step = (is_free(i) ? -problem_.curvature(i) * surplus : 0) - row.u;
      row.gradient_step = (is_free(i) ? 0 : surplus) - row.gradient;
      slope += std::min(row.gradient, bound_ * row.u) * (row.u_step - row.gradient_step / bound_);
    }
    return slope;
  }

  // L(u + length * step) - L(u), without the cancellation of subtracting the two.
  double change(double length) const {
    run_.design.team().job().throw_if_cancelled();
    double total = 0;
    for (const Row& row : rows_) {
      const double u_step = length * row.u_step;
      const double gradient_step = length * row.gradient_step;
      const double before = std::max(row.gradient - bound_ * row.u, 0.0);
      const double after = std::max(row.gradient + gradient_step - bound_ * (row.u + u_step), 0.0);
      const double midway = row.gradient + gradient_step / 2;
      total += midway * (u_step - gradient_step / bound_) + (after - before) * (after + before) / (2 * bound_);
    }
    return total;
  }

  const PrimalRun& run_;
  const PrimalProblem& problem_;
  std::vector<Row> rows_;
  double bound_ = 0;
};

}  // namespace

void solve_by_armijo(const PrimalRun& run) {
  constexpr std::int64_t kDefaultCap = 1000;
  constexpr int kMostRefinements = 4;
  const PrimalProblem& problem = run.design.problem();
  NewtonEngine engine(run);
  if (engine.measure()) return run.end(StopReason::kConverged);
  ImplicitLagrangian lagrangian(run, engine);
  for (int refinements = 0; refinements < kMostRefinements;) {
    if (!run.begin_iteration(kDefaultCap)) return;
    engine.impose([&](Index i) { return lagrangian.is_free(i) ? std::optional(label(problem, i)) : std::nullopt; });
    engine.find_step(kAccuracy);
    engine.move(1);
    if (engine.measure() || engine.step_confirms_optimum()) return run.end(StopReason::kConverged);
    if (!lagrangian.advance(engine.step_keeps_regression())) break;
    refinements += engine.step_keeps_regression() ? 1 : 0;
  }
  run.end(StopReason::kStalled);
}

// u <- Q^-1 r with r = 1 + (Qu - 1 - beta u)+. Qu is the last r, and u = D (r - Hw) for the regression on targets y r.
// Each row has its own beta = 1.9 / D, which is the published iteration in the variables u / sqrt(D).
void solve_by_fixed_point(const PrimalRun& run) {
  constexpr std::int64_t kDefaultCap = 100'000;
  constexpr double kBetaTimesCurvature = 1.9;
  constexpr int kMostIdleSteps = 50;
  const PrimalProblem& problem = run.design.problem();
  NewtonEngine engine(run);
  if (engine.measure()) return run.end(StopReason::kConverged);
  std::vector<double> right_side(problem.size());
  for (Index i = 0; i < problem.size(); ++i) right_side[i] = std::max(1.0, label(problem, i) * run.values[i]);
  double least_change = HUGE_VAL;
  for (int idle_steps = 0; idle_steps < kMostIdleSteps;) {
    if (!run.begin_iteration(kDefaultCap)) return;
    engine.impose([&](Index i) { return std::optional(label(problem, i) * right_side[i]); });
    engine.find_step(kAccuracy);
    engine.move(1);
    if (engine.measure()) return run.end(StopReason::kConverged);
    // In this norm the iteration contracts, so only rounding keeps the change from falling.
    double change = 0;
    for (Index i = 0; i < problem.size(); ++i) {
      const double slack = right_side[i] - label(problem, i) * run.values[i];
      const double next = std::max(1.0, right_side[i] - kBetaTimesCurvature * slack);
      change += problem.curvature(i) * (next - right_side[i]) * (next - right_side[i]);
      right_side[i] = next;
    }
    idle_steps = change < least_change ? 0 : idle_steps + 1;
    least_change = std::min(least_change, change);
  }
  run.end(StopReason::kStalled);
}

}  // namespace widemargin
