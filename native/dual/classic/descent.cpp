#include "dual/classic/descent.h"

#include <algorithm>

#include "dual/hard_margin.h"
#include "dual/unbounded.h"

namespace widemargin {
namespace {

// Shrunk variables come back each time the violation has fallen by this factor, or the rounds have doubled.
constexpr double kCheckFactor = 30;
constexpr std::int64_t kFirstCheckRound = 32;

DualSettings stopping_at(double tolerance) {
  DualSettings settings;
  settings.tolerance = tolerance;
  return settings;
}

// The cap of block-smo. It goes by the data set, so that a problem and its stages have the same one.
std::int64_t usual_cap(const DataSet& data) {
  return 3 * std::max<std::int64_t>(10'000'000, 100 * data.data().rows.rows);
}

}  // namespace

Descent::Descent(const Assignment& assignment, const DescentStyle& style)
    : task_(assignment),
      style_(style),
      stop_(style.stage_tolerance ? stopping_at(*style.stage_tolerance) : assignment.settings),
      cap_(assignment.settings.max_iterations.value_or(usual_cap(assignment.hessian.data()))),
      hard_margin_(is_hard_margin(assignment.problem)),
      unbounded_(hard_margin_ || !assignment.problem.diagonal_shift.empty()) {
  // A move along the ray changes every gradient.
  style_.shrinking =
      style.shrinking && task_.settings.options.flag("shrinking", true) && !hard_margin_ && !style.normalised;
}

void Descent::solve(const Advance& advance) {
  DualSolution& solution = task_.solution;
  Outcome& outcome = solution.outcome;
  outcome.stop_reason = confirm(run(advance));
  const bool whole = restore();
  iterate_.report(active(), whole, solution);
  task_.progress.reach(1, steps());
}

StopReason Descent::run(const Advance& advance) {
  return naming_divergence(problem(), hessian(), [&] { return descend(advance); });
}

StopReason Descent::descend(const Advance& advance) {
  stall_.reset();
  if (!unshrink_and_check()) return StopReason::kTimeLimit;
  if (style_.normalised) follow_ray();
  for (;;) {
    const Extremes present = extremes();
    const double violation = present.violation();
    if (!style_.stage_tolerance) {
      task_.progress.converge(violation, task_.settings.gap_tolerance.value_or(tolerance()), steps());
    }
    if (!gradient_.is_whole() && is_check_due(violation)) {
      if (!unshrink_and_check()) return StopReason::kTimeLimit;
      continue;
    }
    if ((violation <= tolerance() || stall_.stalled()) && stop_.is_met(iterate_, violation)) {
      return StopReason::kConverged;
    }
    if (stall_.stalled()) return StopReason::kStalled;
    if (!may_step()) return steps_left() > 0 ? StopReason::kTimeLimit : StopReason::kMaxIterations;
    run_round(advance, present);
  }
}

void Descent::set_stage_tolerance(double tolerance) { stop_ = StoppingRule(stopping_at(tolerance)); }

bool Descent::may_step() const {
  hessian().team().job().throw_if_cancelled();
  return steps_left() > 0 && !is_out_of_time();
}

// A few steps make a usable model, so each problem gets them unless the job is well past its limit with work to show.
bool Descent::is_out_of_time() const {
  constexpr std::int64_t kFewSteps = 32;
  const Job& job = hessian().team().job();
  return steps() >= kFewSteps ? job.out_of_time() : job.out_of_grace() && job.iterations() > 0;
}

bool Descent::apply(const BlockResult& block) {
  gradient_.apply(block.moves, Precision::kDouble);
  round_.moves.insert(round_.moves.end(), block.moves.begin(), block.moves.end());
  note_diagonal(block.largest_diagonal);
  count(block.steps, block.gain);
  return !block.moves.empty();
}

void Descent::set_value(int variable, double value) {
  gradient_.set_value(variable, value);
  round_.moves.push_back({variable, value});
}

void Descent::count(std::int64_t steps, double gain) {
  round_.gain += gain;
  gain_ += gain;
  task_.progress.reach(0, task_.solution.outcome.iterations += steps);
}

bool Descent::restore() { return in_time_ = in_time_ && gradient_.restore(Precision::kDouble); }

bool Descent::is_check_due(double violation) const {
  return violation <= std::max(tolerance(), check_violation_) || stall_.stalled() || rounds_ >= check_round_;
}

bool Descent::unshrink_and_check() {
  // Only a stall of the whole problem is final.
  if (stall_.stalled()) {
    style_.shrinking = false;
    stall_.reset();
  }
  if (!restore()) return false;
  check_violation_ = extremes().violation() / kCheckFactor;
  check_round_ = std::max(kFirstCheckRound, 2 * rounds_);
  return true;
}

void Descent::run_round(const Advance& advance, const Extremes& present) {
  if (style_.shrinking && rounds_ > 0) gradient_.shrink(present);
  round_.moves.clear();
  round_.gain = 0;
  const std::int64_t end = steps() + std::clamp<Index>(problem().size(), 100, 1000);
  while (advance() && steps() < end && may_step()) {
  }
  if (unbounded_) follow_ray();
  // A round that the time limit cut short says nothing about stalls.
  if (!is_out_of_time()) stall_.observe(present, round_);
  ++rounds_;
}

// With no bounds, every variable other than zero is free, and so active.
void Descent::follow_ray() {
  require_convex_ray(iterate_, active(), largest_diagonal());
  // With a diagonal shift, the classes are separable however near they come.
  if (hard_margin_ || style_.normalised) rescale_along_ray(iterate_, hard_margin_ ? largest_diagonal() : 0);
}

// Many updates can carry a gradient away from the truth, even in double precision.
StopReason Descent::confirm(StopReason claim) {
  constexpr double kHarmlessError = 1.0 / 8;
  if (claim != StopReason::kConverged && claim != StopReason::kStalled) return claim;
  PrecisionGuard guard(iterate_, hessian(), gradient_);
  const double error = guard.measure_error(extremes());
  if (error <= kHarmlessError * tolerance()) return claim;
  guard.repair(error, extremes(), tolerance());
  return extremes().violation() <= 2 * tolerance() ? claim : StopReason::kStalled;
}

}  // namespace widemargin
