// An iteration takes the least-squares problem that matches the loss at the present weights, lowers it plus |w|_1 by
// sweeps over the columns, and backtracks along the result. Sweeps see only the rows outside their intervals, and the
// columns whose weight is not held at zero.
#include <cmath>
#include <limits>

#include "core/random.h"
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
      gather_columns();
      find_step(std::max(kImprovement * violation, run_.settings.tolerance / 2));
      gain = backtrack();
    }
  }

 private:
  // A column of sqrt(D) A, over the active rows.
  struct Column {
    int index;
    Index start = 0;
    Index size = 0;
    // Its entries of A'D1 and of the diagonal of F'DF.
    double total = 0;
    double curvature = 0;
  };

  double measure() {
    active_.clear();
    for (int i = 0; i < problem_.size(); ++i) {
      if (problem_.residual(i, run_.values[i]) != 0) active_.push_back(i);
    }
    design_.combine(active_, gradient_.data(), [&](int i, const StoredRow&) {
      return problem_.curvature(i) * problem_.residual(i, run_.values[i]);
    });
    double worst = 0;
    for (Index j = 0; j < weights_.size(); ++j) worst = std::max(worst, violation_of(weights_[j], gradient_[j]));
    run_.solution.outcome.kkt_violation = worst;
    return worst;
  }

  // Calls visit(position among the active rows, column, value) for the non-zeros of the working columns.
  template <typename Visit>
  void for_each_entry(const std::vector<int>& places, const Visit& visit) {
    design_.team().narrowed(1).for_each(length(active_), [&](Index position, int /*worker*/) {
      const StoredRow row = design_.row(active_[position]);
      for (Index k = 0; k < row.size; ++k) {
        const int place = places[row.column(k)];
        if (place >= 0 && row.values[k] != 0) visit(position, columns_[place], row.values[k]);
      }
    });
  }

  void gather_columns() {
    columns_.clear();
    std::vector<int> places(design_.columns(), -1);
    for (int j = 0; j < design_.columns(); ++j) {
      if (weights_[j] == 0 && std::abs(gradient_[j]) <= 1) continue;
      places[j] = static_cast<int>(columns_.size());
      columns_.push_back({j});
    }
    for_each_entry(places, [](Index /*position*/, Column& column, double /*value*/) { ++column.size; });
    Index entries = 0;
    for (Column& column : columns_) column.start = std::exchange(entries, entries + std::exchange(column.size, 0));
    int* const positions = scratch(positions_, entries);
    double* const values = scratch(entries_, entries);
    std::vector<double> roots(active_.size());
    total_curvature_ = 0;
    for (Index k = 0; k < length(active_); ++k) {
      roots[k] = std::sqrt(problem_.curvature(active_[k]));
      total_curvature_ += problem_.curvature(active_[k]);
    }
    for_each_entry(places, [&](Index position, Column& column, double value) {
      const double weighted = roots[position] * value;
      positions[column.start + column.size] = static_cast<int>(position);
      values[column.start + column.size++] = weighted;
      column.total += roots[position] * weighted;
      column.curvature += weighted * weighted;
    });
    for (Column& column : columns_) {
      const double offset = design_.features().offset()[column.index];
      column.curvature += offset * (2 * column.total + offset * total_curvature_);
      // A column that no active row uses has no gradient either, and its weight goes to zero.
      column.curvature = std::max(column.curvature, std::numeric_limits<double>::min());
    }
  }

  StoredRow entries_of(const Column& column) const {
    const bool is_full = column.size == length(active_);
    return {entries_.data() + column.start, is_full ? nullptr : positions_.data() + column.start, column.size};
  }

  void find_step(double goal) {
    constexpr int kMostSweeps = 1000;
    std::fill(step_.begin(), step_.end(), 0);
    // sqrt(D) A step, 1'D A step, and o'step.
    std::vector<double> stored_changes(active_.size());
    double total_change = 0;
    double shared_change = 0;
    double worst = HUGE_VAL;
    for (int sweep = 0; sweep < kMostSweeps && worst > goal; ++sweep) {
      throw_if_ended(design_.team().job());
      random_.shuffle(columns_.data(), length(columns_));
      worst = 0;
      for (const Column& column : columns_) {
        design_.team().job().throw_if_cancelled();
        const int j = column.index;
        const double offset = design_.features().offset()[j];
        const double gradient = gradient_[j] + entries_of(column).dot(stored_changes.data()) +
                                shared_change * (column.total + offset * total_curvature_) + offset * total_change;
        const double weight = weights_[j] + step_[j];
        worst = std::max(worst, violation_of(weight, gradient));
        const double next = std::max(weight - (gradient + 1) / column.curvature, 0.0) +
                            std::min(weight - (gradient - 1) / column.curvature, 0.0);
        if (next == weight) continue;
        step_[j] = next - weights_[j];
        entries_of(column).add_to(next - weight, stored_changes.data());
        total_change += (next - weight) * column.total;
        shared_change += (next - weight) * offset;
      }
    }
  }

  // Takes the longest of 1, 1/2, 1/4... of the step that lowers the objective enough, and returns by how much. Changes
  // are summed term by term, since near the optimum they are far below the objective's rounding error.
  double backtrack() {
    constexpr double kSufficientShare = 0.01;
    constexpr int kMostHalvings = 50;
    design_.multiply(step_.data(), changes_.data());
    const double promised = first_order_change(1);
    for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
      throw_if_ended(design_.team().job());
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
    for (const Column& column : columns_) {
      const double weight = weights_[column.index];
      const double step = share * step_[column.index];
      const bool keeps_sign = weight * (weight + step) > 0;
      const double penalty = keeps_sign ? std::copysign(1.0, weight) * step : std::abs(weight + step) - std::abs(weight);
      total += gradient_[column.index] * step + penalty;
    }
    return total;
  }

  double second_order_change(double share) const {
    double total = 0;
    for (Index i = 0; i < problem_.size(); ++i) {
      const double change = share * changes_[i];
      const double before = problem_.residual(i, run_.values[i]);
      const double after = problem_.residual(i, run_.values[i] + change);
      total += problem_.costs[i] * (before * after > 0 ? change * change : after * after - before * (before + 2 * change));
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
  double total_curvature_ = 0;
  std::vector<Column> columns_;
  Buffer<int> positions_;
  Buffer<double> entries_;
  Random random_;
};

}  // namespace

void solve_by_primal_coordinates(const PrimalRun& run) { PrimalCoordinates(run).solve(); }

}  // namespace widemargin
