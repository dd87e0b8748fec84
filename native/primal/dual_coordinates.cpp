#include "primal/dual_coordinates.h"

#include <limits>
#include <numeric>

namespace widemargin {
namespace {

// A row is set aside if it is held more firmly than this share of the largest violation.
constexpr double kFirmShare = 0.25;
// All rows are reviewed when the violation of the others has fallen to this share.
constexpr double kImprovement = 0.1;

}  // namespace

DualCoordinates::DualCoordinates(const PrimalRun& run)
    : run_(run),
      design_(run.design),
      problem_(design_.problem()),
      is_squared_(run.settings.squared_loss),
      working_(problem_.size()),
      stored_sum_(design_.columns()),
      random_(run.settings.seed) {
  std::iota(working_.begin(), working_.end(), 0);
  variables_.reserve(problem_.size());
  for (Index i = 0; i < problem_.size(); ++i) {
    const double cost_term = is_squared_ ? 1 / problem_.curvature(i) : problem_.costs[i];
    variables_.push_back({design_.row(i), 0, problem_.lower[i], problem_.upper[i], cost_term, design_.square(i)});
  }
  if (run.is_warm) start_from_weights();
}

bool DualCoordinates::advance() {
  constexpr Index kMostPassesBetweenReviews = 10;
  constexpr Index kDefaultPasses = 2000;
  constexpr Index kLeastDefaultVisits = 20'000'000;
  const Index rows = problem_.size();
  if (!run_.begin_iteration(visits_ < std::max(kLeastDefaultVisits, kDefaultPasses * rows) ? INT64_MAX : 0)) {
    review();
    return false;
  }
  sweep();
  if (milestones_.empty()) note_milestone();
  if (violation_ > goal_ && visits_ - visits_at_review_ < kMostPassesBetweenReviews * rows) return true;
  review();
  if (violation_ > std::max(run_.settings.tolerance, rounding_error())) return true;
  run_.end(violation_ <= run_.settings.tolerance ? StopReason::kConverged : StopReason::kStalled);
  return false;
}

double DualCoordinates::rounding_error() const { return 64 * std::numeric_limits<double>::epsilon() * largest_value_; }

void DualCoordinates::sweep() {
  constexpr Index kRowsAhead = 3;
  constexpr Index kVariablesAhead = 12;
  const Index count = length(working_);
  random_.shuffle(working_.data(), count);
  const Index rows_per_check = design_.features().rows_per_range();
  double worst = 0;
  Index kept = 0;
  for (Index first = 0; first < count; first += rows_per_check) {
    design_.team().job().throw_if_ended();
    for (Index k = first; k < std::min(count, first + rows_per_check); ++k) {
      if (k + kVariablesAhead < count) prefetch(&variables_[working_[k + kVariablesAhead]].multiplier);
      if (k + kRowsAhead < count) variables_[working_[k + kRowsAhead]].row.prefetch();
      const double violation = update(working_[k]);
      worst = std::max(worst, violation);
      if (violation >= -kFirmShare * violation_) working_[kept++] = working_[k];
    }
  }
  visits_ += std::max<Index>(count, 1);
  working_.resize(kept);
  violation_ = worst;
}

// Minimises over one multiplier, and returns its violation before.
double DualCoordinates::update(Index i) {
  const Variable& own = variables_[i];
  const double value =
      own.row.dot(stored_sum_.data()) + total_ * design_.row_offset(i) + shared_value_ + shift(own) * own.multiplier;
  const double violation = violation_of(own, value);
  if (violation <= 0) return violation;
  largest_value_ = std::max(largest_value_, std::abs(value));
  const double inverse = 1 / std::max(own.square + shift(own), std::numeric_limits<double>::min());
  const double positive = own.multiplier + (own.lower - value) * inverse;
  const double negative = own.multiplier + (own.upper - value) * inverse;
  set(i, std::clamp(std::max(positive, 0.0) + std::min(negative, 0.0), -bound(own), bound(own)));
  return violation;
}

void DualCoordinates::set(Index i, double multiplier) {
  const double change = multiplier - std::exchange(variables_[i].multiplier, multiplier);
  variables_[i].row.add_to(change, stored_sum_.data());
  total_ += change;
  shared_value_ += change * (design_.row_offset(i) + design_.features().offset_square());
}

void DualCoordinates::write_weights() {
  const Span<double> weights = run_.solution.weights;
  std::copy(stored_sum_.begin(), stored_sum_.end(), weights.begin());
  add_multiple(total_, design_.features().offset(), weights.size(), weights.data());
  run_.solution.outcome.objective.reset();
}

double DualCoordinates::dual_objective() const {
  const Span<const double> weights = run_.solution.weights;
  double total = inner_product(weights.data(), weights.data(), weights.size()) / 2;
  for (const Variable& own : variables_) {
    const double a = own.multiplier;
    if (a != 0) total += a * (a * shift(own) / 2 - (a > 0 ? own.lower : own.upper));
  }
  return total;
}

// Measures all rows at one point, since a sweep sees each at a different one, and chooses the rows to sweep afresh.
// A review reads the rows in order and on all threads, so it costs much less than a sweep over all of them.
void DualCoordinates::review() {
  write_weights();
  const Span<const double> weights = run_.solution.weights;
  shared_value_ = design_.features().offset_dot(weights.data());
  design_.multiply(weights.data(), run_.values.data());
  const auto violation_at = [&](Index i) {
    return violation_of(variables_[i], run_.values[i] + shift(variables_[i]) * variables_[i].multiplier);
  };
  violation_ = 0;
  for (Index i = 0; i < problem_.size(); ++i) violation_ = std::max(violation_, violation_at(i));
  working_.clear();
  for (int i = 0; i < problem_.size(); ++i) {
    if (violation_at(i) >= -kFirmShare * violation_) working_.push_back(i);
  }
  visits_at_review_ = visits_ += problem_.size() / 2;
  note_milestone();
  Outcome& outcome = run_.solution.outcome;
  outcome.objective = primal_objective(problem_, run_.settings, weights, run_.values);
  outcome.duality_gap = std::max(*outcome.objective + dual_objective(), 0.0);
}

// Takes the present violation as that of all rows. The forecast extends the rate of the latter half of the work.
void DualCoordinates::note_milestone() {
  run_.solution.outcome.kkt_violation = violation_;
  goal_ = std::max({run_.settings.tolerance, rounding_error(), kImprovement * violation_});
  milestones_.push_back({passes(), violation_});
  const Milestone& earlier = *std::find_if(milestones_.rbegin(), milestones_.rend() - 1,
                                           [&](const Milestone& each) { return each.passes <= passes() / 2; });
  const double rate = std::log(earlier.violation / violation_) / (passes() - earlier.passes);
  forecast_ = rate > 0 ? passes() + std::log(violation_ / run_.settings.tolerance) / rate : HUGE_VAL;
}

// Takes the multipliers that the weights' residuals imply, unless zero is better.
void DualCoordinates::start_from_weights() {
  design_.team().narrowed(1).for_each(problem_.size(), [&](Index i, int /*worker*/) {
    const double residual = problem_.residual(i, run_.values[i]);
    if (residual == 0) return;
    set(i, std::copysign(is_squared_ ? problem_.curvature(i) * std::abs(residual) : problem_.costs[i], -residual));
  });
  write_weights();
  if (dual_objective() < 0) return;
  for (Variable& own : variables_) own.multiplier = 0;
  std::fill(stored_sum_.begin(), stored_sum_.end(), 0);
  total_ = shared_value_ = 0;
}

void solve_by_dual_coordinates(const PrimalRun& run) {
  DualCoordinates descent(run);
  try {
    while (descent.advance()) {
    }
  } catch (const OutOfTime&) {
    descent.write_weights();
    throw;
  }
}

}  // namespace widemargin
