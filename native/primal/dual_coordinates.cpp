// The dual has one signed variable a for each row, and w = F'a:
//
//   minimise  |F'a|^2 / 2 - sum of a * (a > 0 ? lower : upper),
//
// with |a| <= cost for the plain loss, and plus sum of a^2 / (4 cost) for the squared one. An iteration is a sweep, in
// a fresh random order, over the rows that have not been set aside.
#include <cmath>
#include <limits>
#include <numeric>

#include "core/random.h"
#include "primal/solvers.h"

namespace widemargin {
namespace {

class DualCoordinates {
 public:
  explicit DualCoordinates(const PrimalRun& run)
      : run_(run),
        design_(run.design),
        problem_(design_.problem()),
        multipliers_(problem_.size()),
        order_(problem_.size()),
        stored_sum_(design_.columns()),
        random_(run.settings.seed) {
    std::iota(order_.begin(), order_.end(), 0);
    if (run.is_warm) start_from_weights();
  }

  void solve() {
    try {
      iterate();
    } catch (const OutOfTime&) {
      write_weights();
      throw;
    }
  }

 private:
  void iterate() {
    // The rows set aside come back when the others have improved this much, or have had this many full sweeps' work.
    constexpr double kImprovement = 0.1;
    constexpr Index kMostSweepsApart = 10;
    constexpr Index kDefaultFullSweeps = 2000;
    constexpr Index kLeastDefaultVisits = 20'000'000;
    const Index rows = problem_.size();
    const Index most_visits = std::max(kLeastDefaultVisits, kDefaultFullSweeps * rows);
    double violation = HUGE_VAL;
    double goal = 0;
    Index last_full_sweep = 0;
    for (bool is_full = true; run_.begin_iteration(visits_ < most_visits ? INT64_MAX : 0);) {
      violation = sweep(violation);
      const double enough = std::max(run_.settings.tolerance, rounding_error());
      if (is_full) {
        run_.solution.outcome.kkt_violation = violation;
        if (violation <= enough) {
          const double measured = measure();
          if (measured <= run_.settings.tolerance) return run_.end(StopReason::kConverged);
          if (measured <= rounding_error()) return run_.end(StopReason::kStalled);
        }
        goal = std::max(enough, kImprovement * violation);
        last_full_sweep = visits_;
      }
      if (violation <= goal || visits_ - last_full_sweep > kMostSweepsApart * rows) working_ = rows;
      is_full = working_ == rows;
    }
    measure();
  }

  double bound(Index i) const { return run_.settings.squared_loss ? HUGE_VAL : problem_.costs[i]; }
  double shift(Index i) const { return run_.settings.squared_loss ? 1 / problem_.curvature(i) : 0; }
  double rounding_error() const { return 64 * std::numeric_limits<double>::epsilon() * largest_value_; }

  // The violation of row i's optimality condition, given its value plus its shift times its multiplier. It is negative
  // by how firmly a multiplier is held at zero or at its bound.
  double violation_of(Index i, double value) const {
    const double multiplier = multipliers_[i];
    const double shortfall = problem_.lower[i] - value;
    const double surplus = value - problem_.upper[i];
    if (multiplier == 0) return std::max(shortfall, surplus);
    const double outward = multiplier > 0 ? shortfall : surplus;
    return std::abs(multiplier) == bound(i) ? -outward : std::abs(outward);
  }

  // Returns the largest violation met. Rows held more firmly than a share of the last sweep's are set aside.
  double sweep(double last_violation) {
    constexpr Index kRowsAhead = 3;
    constexpr double kFirmShare = 0.25;
    random_.shuffle(order_.data(), working_);
    const Index rows_per_check = design_.features().rows_per_range();
    double worst = 0;
    Index kept = 0;
    for (Index first = 0; first < working_; first += rows_per_check) {
      design_.team().job().throw_if_ended();
      for (Index k = first; k < std::min(working_, first + rows_per_check); ++k) {
        if (k + kRowsAhead < working_) design_.row(order_[k + kRowsAhead]).prefetch();
        const double violation = update(order_[k]);
        worst = std::max(worst, violation);
        if (violation >= -kFirmShare * last_violation) std::swap(order_[kept++], order_[k]);
      }
    }
    visits_ += std::max<Index>(working_, 1);
    working_ = kept;
    return worst;
  }

  // Minimises over one multiplier, and returns its violation before.
  double update(Index i) {
    const StoredRow row = design_.row(i);
    const double multiplier = multipliers_[i];
    const double row_offset = design_.row_offset(i);
    const double value = row.dot(stored_sum_.data()) + total_ * row_offset + shared_value_ + shift(i) * multiplier;
    const double violation = violation_of(i, value);
    if (violation <= 0) return violation;
    largest_value_ = std::max(largest_value_, std::abs(value));
    const double inverse = 1 / std::max(design_.square(i) + shift(i), std::numeric_limits<double>::min());
    const double positive = multiplier + (problem_.lower[i] - value) * inverse;
    const double negative = multiplier + (problem_.upper[i] - value) * inverse;
    const double next = std::clamp(std::max(positive, 0.0) + std::min(negative, 0.0), -bound(i), bound(i));
    set(i, row, next);
    return violation;
  }

  void set(Index i, const StoredRow& row, double multiplier) {
    const double change = multiplier - std::exchange(multipliers_[i], multiplier);
    row.add_to(change, stored_sum_.data());
    total_ += change;
    shared_value_ += change * (design_.row_offset(i) + design_.features().offset_square());
  }

  void write_weights() {
    const Span<double> weights = run_.solution.weights;
    std::copy(stored_sum_.begin(), stored_sum_.end(), weights.begin());
    add_multiple(total_, design_.features().offset(), weights.size(), weights.data());
  }

  double dual_objective() const {
    const Span<const double> weights = run_.solution.weights;
    double total = inner_product(weights.data(), weights.data(), weights.size()) / 2;
    for (Index i = 0; i < problem_.size(); ++i) {
      const double a = multipliers_[i];
      if (a != 0) total += a * (a * shift(i) / 2 - (a > 0 ? problem_.lower[i] : problem_.upper[i]));
    }
    return total;
  }

  // Records and returns the violation of all rows at one point, since a sweep sees each at a different one.
  double measure() {
    write_weights();
    const Span<const double> weights = run_.solution.weights;
    shared_value_ = design_.features().offset_dot(weights.data());
    design_.multiply(weights.data(), run_.values.data());
    double worst = 0;
    for (Index i = 0; i < problem_.size(); ++i) {
      worst = std::max(worst, violation_of(i, run_.values[i] + shift(i) * multipliers_[i]));
    }
    Outcome& outcome = run_.solution.outcome;
    outcome.kkt_violation = worst;
    outcome.duality_gap =
        std::max(primal_objective(problem_, run_.settings, weights, run_.values) + dual_objective(), 0.0);
    return worst;
  }

  // Takes the multipliers that the weights' residuals imply, unless zero is better.
  void start_from_weights() {
    design_.team().narrowed(1).for_each(problem_.size(), [&](Index i, int /*worker*/) {
      const double residual = problem_.residual(i, run_.values[i]);
      if (residual == 0) return;
      const double size = run_.settings.squared_loss ? problem_.curvature(i) * std::abs(residual) : bound(i);
      set(i, design_.row(i), std::copysign(size, -residual));
    });
    write_weights();
    if (dual_objective() < 0) return;
    std::fill(multipliers_.begin(), multipliers_.end(), 0);
    std::fill(stored_sum_.begin(), stored_sum_.end(), 0);
    total_ = shared_value_ = 0;
  }

  const PrimalRun& run_;
  Design& design_;
  const PrimalProblem& problem_;
  std::vector<double> multipliers_;
  // The first `working_` of these are swept.
  std::vector<int> order_;
  Index working_ = problem_.size();
  Index visits_ = 0;
  // A'a and 1'a, which give w = A'a + (1'a) o; and o'w.
  std::vector<double> stored_sum_;
  double total_ = 0;
  double shared_value_ = 0;
  double largest_value_ = 0;
  Random random_;
};

}  // namespace

void solve_by_dual_coordinates(const PrimalRun& run) { DualCoordinates(run).solve(); }

}  // namespace widemargin
