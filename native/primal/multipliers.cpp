// The method of multipliers for a plain loss. A round adds (a - anchor)^2 / (2 stiffness cost) to the dual of each row.
// That rounds off the corners of the loss, so Newton's method applies, and the multipliers become functions of w:
//
//   a = anchor + stiffness * cost * (the end of the interval - F w),   kept to its sign and to |a| <= cost.
//
// The gradient is w - F'a, and the Hessian is that of a ridge regression on the rows whose multipliers are free. The
// next round is anchored at this one's multipliers, and is stiffer. An iteration is a Newton step.
#include "primal/dual_coordinates.h"
#include "primal/line_search.h"
#include "primal/ridge_system.h"

namespace widemargin {
namespace {

class Multipliers {
 public:
  explicit Multipliers(const PrimalRun& run)
      : run_(run),
        problem_(run.design.problem()),
        ridge_costs_(problem_.size()),
        ridge_problem_{problem_.rows, problem_.lower, problem_.upper, ridge_costs_, {}},
        design_(run.design.features(), ridge_problem_, run.design.team(), run.design.meter()),
        anchors_(problem_.size()),
        shares_(problem_.size()),
        changes_(problem_.size()),
        dual_weights_(design_.columns()),
        gradient_(design_.columns()),
        step_(design_.columns()) {}

  void solve() {
    constexpr std::int64_t kDefaultCap = 1000;
    constexpr double kStiffening = 4;
    // A round ends when a step changes no value by more than this share of the violation.
    constexpr double kSettledShare = 0.5;
    constexpr int kMostIdleSteps = 20;
    const double tolerance = run_.settings.tolerance;
    double distance = 0;
    for (Index i = 0; i < problem_.size(); ++i) distance += std::abs(problem_.residual(i, run_.values[i]));
    begin_round(1 / std::max(distance / static_cast<double>(problem_.size()), tolerance));
    for (int idle_steps = 0; idle_steps < kMostIdleSteps;) {
      if (!run_.begin_iteration(kDefaultCap)) return record(gradient_error());
      const bool is_last_round = violation_ <= tolerance / 2;
      const bool is_exact = take_step(is_last_round);
      const bool kept_pieces = measure();
      // Where rounding keeps the gradient high, an exact step that stays on its pieces shows the error.
      const double error = std::min(gradient_error(), is_exact && kept_pieces ? largest_change_ : HUGE_VAL);
      run_.solution.outcome.kkt_violation = violation_ + error;
      if (violation_ + error <= tolerance) {
        record(error);
        return run_.end(StopReason::kConverged);
      }
      idle_steps += kept_pieces && is_last_round ? 1 : 0;
      if (violation_ > tolerance / 2 && largest_change_ <= kSettledShare * violation_) {
        begin_round(kStiffening * stiffness_);
      }
    }
    record(gradient_error());
    run_.end(StopReason::kStalled);
  }

 private:
  // Row i's multiplier over its cost, if its value is this.
  double share_at(Index i, double value) const {
    const double positive = anchors_[i] + stiffness_ * (problem_.lower[i] - value);
    const double negative = anchors_[i] + stiffness_ * (problem_.upper[i] - value);
    return std::min(std::max(positive, 0.0), 1.0) + std::max(std::min(negative, 0.0), -1.0);
  }
  static bool is_free(double share) { return share * (1 - std::abs(share)) != 0; }
  double gradient_error() const { return design_.longest_row() * gradient_norm_; }

  void begin_round(double stiffness) {
    stiffness_ = stiffness;
    anchors_ = shares_;
    for (Index i = 0; i < problem_.size(); ++i) ridge_costs_[i] = stiffness * problem_.costs[i] / 2;
    system_.reset();
    system_ = make_ridge_system(run_.settings.form, design_);
    measure();
  }

  // Takes the multipliers and the gradient at the present weights. Returns whether each row is on the same piece of
  // its loss as before. Only the rows whose multipliers have moved are read.
  bool measure() {
    bool kept_pieces = true;
    free_.clear();
    moved_.clear();
    violation_ = 0;
    for (int i = 0; i < problem_.size(); ++i) {
      const double value = run_.values[i];
      const double share = share_at(i, value);
      const double before = std::exchange(shares_[i], share);
      if (is_free(share)) free_.push_back(i);
      if (share != before) {
        moved_.push_back(i);
        changes_[i] = (share - before) * problem_.costs[i];
        const bool crossed_tube = share * before < 0 && problem_.lower[i] < problem_.upper[i];
        kept_pieces = kept_pieces && is_free(share) && is_free(before) && !crossed_tube;
      }
      violation_ = std::max(violation_, dual_violation(share, 1, problem_.lower[i] - value, value - problem_.upper[i]));
    }
    design_.combine(moved_, gradient_.data(), [&](int i, const StoredRow&) { return changes_[i]; });
    for (Index j = 0; j < design_.columns(); ++j) {
      dual_weights_[j] += gradient_[j];
      gradient_[j] = run_.solution.weights[j] - dual_weights_[j];
    }
    gradient_norm_ = std::sqrt(inner_product(gradient_.data(), gradient_.data(), length(gradient_)));
    if (!std::isfinite(gradient_norm_)) throw primal_overflow();
    return kept_pieces;
  }

  // Returns whether the step's system was solved exactly.
  bool take_step(bool is_last_round) {
    constexpr double kRough = 0.1;
    constexpr double kFine = 0.01;
    const Index size = design_.columns();
    const Span<double> weights = run_.solution.weights;
    const bool solved = system_->solve({free_, {}, weights, gradient_}, is_last_round ? kFine : kRough, step_.data());
    design_.multiply(step_.data(), changes_.data());
    const double step_square = inner_product(step_.data(), step_.data(), size);
    const double length = exact_length(inner_product(gradient_.data(), step_.data(), size), design_.team().job(),
                                       [&](double trial, Bend& bend) {
                                         bend.derivative += trial * step_square;
                                         bend.curvature += step_square;
                                         for (Index i = 0; i < problem_.size(); ++i) {
                                           const double share = share_at(i, run_.values[i] + trial * changes_[i]);
                                           if (share == shares_[i] && !is_free(share)) continue;
                                           const double weighted = problem_.costs[i] * changes_[i];
                                           bend.derivative -= weighted * (share - shares_[i]);
                                           bend.curvature += is_free(share) ? stiffness_ * weighted * changes_[i] : 0;
                                         }
                                       });
    largest_change_ = 0;
    for (const double change : changes_) largest_change_ = std::max(largest_change_, std::abs(change));
    add_multiple(length, step_.data(), size, weights.data());
    add_multiple(length, changes_.data(), problem_.size(), run_.values.data());
    return solved && run_.settings.form == SystemForm::kTall;
  }

  // `error` bounds how far a value is from that at the round's minimum.
  void record(double error) const {
    double gap = primal_objective(problem_, run_.settings, run_.solution.weights, run_.values) +
                 inner_product(dual_weights_.data(), dual_weights_.data(), length(dual_weights_)) / 2;
    for (Index i = 0; i < problem_.size(); ++i) {
      const double share = shares_[i];
      if (share != 0) gap -= share * problem_.costs[i] * (share > 0 ? problem_.lower[i] : problem_.upper[i]);
    }
    run_.solution.outcome.kkt_violation = violation_ + error;
    run_.solution.outcome.duality_gap = std::max(gap, 0.0);
  }

  const PrimalRun& run_;
  const PrimalProblem& problem_;
  // The ridge regression of a Newton step reads its curvatures from these.
  std::vector<double> ridge_costs_;
  PrimalProblem ridge_problem_;
  Design design_;
  std::unique_ptr<RidgeSystem> system_;
  double stiffness_ = 0;
  // Both are multipliers over their costs.
  std::vector<double> anchors_;
  std::vector<double> shares_;
  std::vector<int> free_;
  std::vector<int> moved_;
  // The changes of the values in a step, and then those of the multipliers.
  std::vector<double> changes_;
  // F'a.
  std::vector<double> dual_weights_;
  std::vector<double> gradient_;
  std::vector<double> step_;
  double gradient_norm_ = 0;
  double violation_ = 0;
  double largest_change_ = 0;
};

}  // namespace

void solve_by_multipliers(const PrimalRun& run) { Multipliers(run).solve(); }

}  // namespace widemargin
