// An iteration takes the least-squares problem that matches the loss at the present weights, lowers it plus |w|_1 by
// sweeps over the columns, and backtracks along the result. Sweeps see only the rows outside their intervals, and the
// columns whose weight is not held at zero.
#include <cmath>
#include <limits>
#include <numeric>

#include "core/random.h"
#include "primal/loss_model.h"
#include "primal/solvers.h"

namespace widemargin {
namespace {

// The size of the least subgradient of loss + |weight|.
double violation_of(double weight, double gradient) {
  return weight == 0 ? std::max(std::abs(gradient) - 1, 0.0) : std::abs(gradient + std::copysign(1.0, weight));
}

class PrimalCoordinates {
 public:
  explicit PrimalCoordinates(const PrimalRun& run)
      : run_(run),
        design_(run.design),
        problem_(design_.problem()),
        weights_(run.solution.weights),
        gradient_(design_.columns()),
        step_(design_.columns()),
        changes_(design_.rows()),
        model_(make_loss_model(run.settings.form, design_)),
        random_(run.settings.seed) {}

  void solve() {
    constexpr std::int64_t kDefaultCap = 1000;
    constexpr double kImprovement = 0.1;
    constexpr int kMostIdleSteps = 5;
    constexpr double kRoundingShare = 1e-15;
    double least_violation = HUGE_VAL;
    double gain = 0;
    for (int idle_steps = 0;;) {
      const double violation = measure();
      if (violation <= run_.settings.tolerance) return run_.end(StopReason::kConverged);
      const double objective = primal_objective(problem_, run_.settings, weights_, run_.values);
      idle_steps = violation < least_violation || gain > kRoundingShare * objective ? 0 : idle_steps + 1;
      if (idle_steps == kMostIdleSteps) return run_.end(StopReason::kStalled);
      least_violation = std::min(least_violation, violation);
      if (!run_.begin_iteration(kDefaultCap)) return;
      open_model();
      find_step(std::max(kImprovement * violation, run_.settings.tolerance / 2));
      gain = backtrack();
    }
  }

 private:
  double measure() {
    active_.clear();
    for (int i = 0; i < problem_.size(); ++i) {
      if (problem_.residual(i, run_.values[i]) != 0) active_.push_back(i);
    }
    design_.combine(active_, gradient_.data(), [&](int i, const StoredRow&) {
      return problem_.curvature(i) * problem_.residual(i, run_.values[i]);
    });
    double worst = 0;
    for (Index j = 0; j < weights_.size(); ++j) {
      if (!std::isfinite(gradient_[j])) throw primal_overflow();
      worst = std::max(worst, violation_of(weights_[j], gradient_[j]));
    }
    run_.solution.outcome.kkt_violation = worst;
    return worst;
  }

  void open_model() {
    columns_.clear();
    for (int j = 0; j < design_.columns(); ++j) {
      if (weights_[j] != 0 || std::abs(gradient_[j]) > 1) columns_.push_back(j);
    }
    model_->open(active_, columns_);
  }

  void find_step(double goal) {
    constexpr double kLeastSweepCap = 200;
    constexpr double kMostOperations = 2e7;
    constexpr double kMostOperationsPerValue = 1000;
    constexpr double kCostOfAColumn = 16;
    const double cost = model_->sweep_cost() + kCostOfAColumn * static_cast<double>(columns_.size());
    const double values = static_cast<double>(design_.rows()) * static_cast<double>(design_.columns());
    const double operations = std::min(kMostOperations, kMostOperationsPerValue * values);
    const auto most_sweeps = static_cast<int>(std::max(kLeastSweepCap, operations / cost));
    std::fill(step_.begin(), step_.end(), 0);
    std::vector<int> order(columns_.size());
    std::iota(order.begin(), order.end(), 0);
    double worst = HUGE_VAL;
    for (int sweep = 0; sweep < most_sweeps && worst > goal; ++sweep) {
      design_.team().job().throw_if_ended();
      random_.shuffle(order.data(), length(order));
      worst = 0;
      for (const int place : order) worst = std::max(worst, update(place));
    }
  }

  // Minimises the model over one weight, and returns its violation before.
  double update(int place) {
    design_.team().job().throw_if_cancelled();
    const int j = columns_[place];
    const double gradient = gradient_[j] + model_->slope(place);
    const double weight = weights_[j] + step_[j];
    // A column that no active row uses has no gradient either, and its weight goes to zero.
    const double curvature = std::max(model_->curvature(place), std::numeric_limits<double>::min());
    const double next =
        std::max(weight - (gradient + 1) / curvature, 0.0) + std::min(weight - (gradient - 1) / curvature, 0.0);
    if (next != weight) {
      step_[j] = next - weights_[j];
      model_->move(place, next - weight);
    }
    return violation_of(weight, gradient);
  }

  // Takes the longest of 1, 1/2, 1/4... of the step that lowers the objective enough, and returns by how much. Changes
  // are summed term by term, since near the optimum they are far below the objective's rounding error.
  double backtrack() {
    constexpr double kSufficientShare = 0.01;
    constexpr int kMostHalvings = 50;
    design_.multiply(step_.data(), changes_.data());
    const double promised = first_order_change(1);
    for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
      design_.team().job().throw_if_ended();
      const double share = std::ldexp(1.0, -halvings);
      const double change = first_order_change(share) + second_order_change(share);
      if (!(change <= kSufficientShare * share * promised)) continue;
      add_multiple(share, step_.data(), weights_.size(), weights_.data());
      add_multiple(share, changes_.data(), design_.rows(), run_.values.data());
      return -change;
    }
    return 0;
  }

  double first_order_change(double share) const {
    double total = 0;
    for (const int j : columns_) {
      const double weight = weights_[j];
      const double step = share * step_[j];
      const bool keeps_sign = weight * (weight + step) > 0;
      const double penalty =
          keeps_sign ? std::copysign(1.0, weight) * step : std::abs(weight + step) - std::abs(weight);
      total += gradient_[j] * step + penalty;
    }
    return total;
  }

  double second_order_change(double share) const {
    double total = 0;
    for (Index i = 0; i < problem_.size(); ++i) {
      const double change = share * changes_[i];
      const double before = problem_.residual(i, run_.values[i]);
      const double after = problem_.residual(i, run_.values[i] + change);
      total +=
          problem_.costs[i] * (before * after > 0 ? change * change : after * after - before * (before + 2 * change));
    }
    return total;
  }

  const PrimalRun& run_;
  Design& design_;
  const PrimalProblem& problem_;
  Span<double> weights_;
  // Of the loss alone.
  std::vector<double> gradient_;
  std::vector<double> step_;
  // F times the step.
  std::vector<double> changes_;
  std::vector<int> active_;
  std::vector<int> columns_;
  std::unique_ptr<LossModel> model_;
  Random random_;
};

}  // namespace

void solve_by_primal_coordinates(const PrimalRun& run) { PrimalCoordinates(run).solve(); }

}  // namespace widemargin
