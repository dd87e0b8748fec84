#include "dual/block_smo/block_smo.h"

#include <algorithm>
#include <limits>
#include <optional>

#include "dual/active_set/active_set.h"
#include "dual/block_smo/block_choice.h"
#include "dual/block_smo/block_solver.h"
#include "dual/block_smo/hand_over.h"
#include "dual/block_smo/momentum.h"
#include "dual/block_smo/precision_guard.h"
#include "dual/block_smo/samples.h"
#include "dual/hard_margin.h"
#include "dual/stall_watch.h"
#include "dual/stopping_rule.h"
#include "dual/unbounded.h"
#include "kernel/row_cache.h"

namespace widemargin {
namespace {

// Shrunk variables and rounding error are checked when the violation has fallen by these factors: early, to bring back
// what was shrunk by mistake, and then seldom, because each check costs a pass over the shrunk rows.
constexpr double kFirstCheckFactor = 10;
constexpr double kCheckFactor = 300;
// They are also checked after about the rounds that an easy problem takes, and then after twice as many each time.
constexpr std::int64_t kVariablesPerRound = 128;
constexpr std::int64_t kFirstCheckRound = 128;
// A sampled gradient error below this share of the tolerance leaves the true violation well within twice the tolerance.
constexpr double kHarmlessError = 1.0 / 8;
// Going a little past the tolerance in the last block saves a round that would only mend its side effects.
constexpr double kPastTolerance = 0.7;
// Problems this small take no time in either precision.
constexpr Index kFewVariables = 200;

constexpr double kBytesPerVariable = 96;
constexpr double kMomentumBytes = 64;

// Momentum only buys speed, so it may take no more of the budget than a block does.
bool affords_momentum(Index variables, const DualSettings& settings) {
  return kMomentumBytes * static_cast<double>(variables) <= share::kUsualBlock * settings.budget_bytes;
}

// What the rounding errors of the kernel values are proportional to.
double error_scale(const Hessian& hessian) {
  const Kernel& kernel = hessian.data().data().kernel;
  double size = 0;
  for (const int row : hessian.rows()) size = std::max(size, hessian.data().magnitude(row));
  if (kernel.activation == Activation::kPower) return std::pow(size, kernel.degree);
  return kernel.is_linear() ? size : std::max(size, 1.0);
}

class BlockSmo {
 public:
  BlockSmo(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
           DualSolution& solution)
      : problem_(problem),
        settings_(settings),
        hessian_(hessian),
        progress_(progress),
        solution_(solution),
        iterate_(problem, solution.values) {}

  void solve() {
    Outcome& outcome = solution_.outcome;
    outcome.precision = precision_;
    if (!problem_.start_products.empty()) adopt_products();
    outcome.stop_reason =
        restore() ? naming_divergence(problem_, hessian_, [&] { return descend(); }) : StopReason::kTimeLimit;
    if (guard_.was_cut_short()) outcome.stop_reason = StopReason::kTimeLimit;
    const bool whole = restore();
    iterate_.report(gradient_.active(), whole, solution_);
    if (whole && outcome.stop_reason == StopReason::kConverged) iterate_.pass_products_on(known_error_, solution_);
    progress_.reach(1, outcome.iterations);
  }

 private:
  void adopt_products() {
    gradient_.adopt(problem_.start_products);
    known_error_ = problem_.start_error;
    if (precision_ == Precision::kDouble && known_error_ > 0) single_error_ = known_error_;
  }

  Extremes extremes() const { return gradient_.extremes(); }

  bool caches_rows() const { return hessian_.products(precision_).caches_rows(); }

  // One round makes a usable model, so each problem gets one unless the job is well past its limit with work to show.
  bool is_out_of_time() const {
    const Job& job = hessian_.team().job();
    return rounds_ > 0 ? job.out_of_time() : job.out_of_grace() && job.iterations() > 0;
  }

  bool restore() {
    samples_.end();
    momentum_.reset();
    in_time_ = in_time_ && gradient_.restore(precision_);
    return in_time_;
  }

  Precision starting_precision() const {
    constexpr double kLargestSingleBound = 1e9;
    if (hessian_.data().is_precomputed()) return Precision::kDouble;
    if (settings_.precision != Precision::kAuto) return settings_.precision;
    bool single = problem_.size() > kFewVariables && hessian_.data().suits_single_precision(hessian_.rows());
    // Single precision's errors make a kernel of low rank indefinite. Unbounded variables then run away, and lose their
    // equality to rounding, unless the diagonal shift outweighs those errors.
    constexpr double kLeastShiftShare = 1e-5;
    const double least_shift = kLeastShiftShare * error_scale_;
    for (Index i = 0; single && i < problem_.size(); ++i) {
      single = problem_.upper[i] - problem_.lower[i] <= kLargestSingleBound || problem_.shift_of(i) > least_shift;
    }
    return single ? Precision::kSingle : Precision::kDouble;
  }

  StopReason descend() {
    // LIBSVM's cap, tripled: steps within a block gain less than steps chosen from all variables, and cost far less.
    const std::int64_t cap =
        settings_.max_iterations.value_or(3 * std::max<std::int64_t>(10'000'000, 100 * problem_.size()));
    std::int64_t& steps = solution_.outcome.iterations;
    check_violation_ = extremes().violation() / kFirstCheckFactor;
    if (shrinking_ && !caches_rows()) samples_.begin();
    for (;;) {
      Extremes present = extremes();
      const double violation = present.violation();
      progress_.converge(violation, settings_.gap_tolerance.value_or(settings_.tolerance), steps);
      if (samples_.has_converged(present)) {
        momentum_.reset();
        in_time_ = samples_.widen(present, precision_);
        if (!in_time_) return StopReason::kTimeLimit;
        continue;
      }
      if (violation <= std::max(stop_.tolerance(), check_violation_) || stall_.stalled() || rounds_ == check_round_) {
        if (const std::optional<StopReason> reason = unshrink_and_check()) return *reason;
        continue;
      }
      if (steps >= cap) return StopReason::kMaxIterations;
      if (is_out_of_time()) return StopReason::kTimeLimit;
      if (!hand_over_.is_due(gradient_.active())) {
        run_round(present, cap - steps);
      } else if (const std::optional<StopReason> reason = run_active_set(cap)) {
        return *reason;
      }
    }
  }

  // Returns nothing if the active-set method gave up. SMO then goes on from where it got to.
  std::optional<StopReason> run_active_set(std::int64_t cap) {
    hand_over_.rule_out();
    if (!restore()) return StopReason::kTimeLimit;
    if ((precision_ == Precision::kSingle || single_error_) && !gradient_.recompute(gradient_.active())) {
      return StopReason::kTimeLimit;
    }
    precision_ = Precision::kDouble;
    single_error_.reset();
    known_error_ = 0;
    guard_.forget_repairs();
    hessian_.release_single();

    ActiveSet method({settings_, hessian_, progress_, iterate_, gradient_, stop_, solution_.outcome},
                     EnteringRule::kSteepest, hand_over_.most_bytes(), 0);
    const std::optional<StopReason> reason = method.descend(cap);
    in_time_ = method.in_time();
    solution_.solver = reason ? "block-smo+active-set" : "block-smo+active-set+block-smo";
    return reason;
  }

  template <typename T>
  BlockResult solve_block(BlockSolver<T>& solver, const Block& block, const Extremes& present) {
    BlockResult result = solver.solve(block.members, present, block.goal);
    if (block.members.size() == gradient_.active().size() && solver.can_update()) {
      solver.update_gradient(iterate_.gradient());
      for (const auto& [variable, value] : result.moves) gradient_.set_value(variable, value);
    } else {
      gradient_.apply(result.moves, precision_);
    }
    return result;
  }

  void run_round(const Extremes& present, std::int64_t steps_left) {
    if (precision_ == Precision::kDouble) hessian_.release_single();
    if (shrinking_ && !caches_rows()) gradient_.shrink(present);
    Block block = choice_.next({present, check_violation_, shrinking_, caches_rows(), momentum_.relaxation()});
    const Index members = block.members.size();
    block.goal.reduction = std::max(block.goal.reduction, kPastTolerance * stop_.tolerance() / present.violation());
    block.goal.most_steps = std::min({block.goal.most_steps, steps_left, hand_over_.steps_left(members)});
    const BlockResult result = precision_ == Precision::kSingle ? solve_block(single_block_, block, present)
                                                                : solve_block(double_block_, block, present);
    choice_.observe(result);
    largest_diagonal_ = std::max(largest_diagonal_, result.largest_diagonal);
    if (may_diverge_) require_convex_ray(iterate_, gradient_.active(), largest_diagonal_);
    if (hard_margin_) rescale_along_ray(iterate_, largest_diagonal_);
    stall_.observe(present, result);
    hand_over_.record(members, gradient_.active().size(), result, precision_);
    if (affords_momentum(problem_.size(), settings_)) momentum_.observe(result, members, precision_);
    solution_.outcome.iterations += result.steps;
    solution_.outcome.precision = precision_;
    ++rounds_;
  }

  // The gradient's error if all roundings of this size fell the same way.
  double summed_error(double rounding) const {
    double total = 0;
    for (const Change& change : iterate_.support()) total += std::abs(change.amount);
    return problem_.start_error + rounding * error_scale_ * total;
  }

  // Measuring the error would take as long as a tiny problem does, and a few rounds in double cannot have made any.
  bool is_plainly_exact() const {
    constexpr double kGenerousRounding = 1e4 * std::numeric_limits<double>::epsilon();
    constexpr std::int64_t kFewRounds = 4;
    return problem_.size() <= kFewVariables && rounds_ <= kFewRounds && settings_.precision == Precision::kAuto &&
           hessian_.data().suits_single_precision(hessian_.rows()) &&
           summed_error(kGenerousRounding) <= kHarmlessError * stop_.tolerance();
  }

  // Brings all variables back and checks the arithmetic. Returns why to stop, if the solve is over.
  std::optional<StopReason> unshrink_and_check() {
    const bool stuck = stall_.stalled() && gradient_.is_whole();
    if (stall_.stalled()) {
      // Only a stall of the whole problem is final.
      shrinking_ = shrinking_ && stuck;
      stall_.reset();
    }
    if (rounds_ == check_round_) check_round_ *= 2;
    if (!restore()) return StopReason::kTimeLimit;
    choice_.reset();
    const Extremes present = extremes();
    check_violation_ = present.violation() / kCheckFactor;
    return check_rounding(present, stuck);
  }

  // The largest error of the gradient, from a sample. An error that came with the start may lie in rows that it misses.
  double measure_error(const Extremes& present) {
    const double sampled = is_plainly_exact() ? 0 : guard_.measure_error(present);
    if (precision_ == Precision::kSingle) return known_error_ = std::max(sampled, problem_.start_error);
    return sampled;
  }

  // Decides whether rounding error lets the solve end, or go on as it is. If not, it turns to double precision.
  std::optional<StopReason> check_rounding(const Extremes& present, bool stuck) {
    const double violation = present.violation();
    const bool over = stop_.is_met(iterate_, violation) || stuck;
    const bool can_refine = precision_ == Precision::kSingle && settings_.precision == Precision::kAuto;
    if (!over && (!can_refine || summed_error(std::numeric_limits<float>::epsilon()) <= kHarmlessError * violation)) {
      return std::nullopt;
    }
    // The solution may have moved towards rows whose gradient still has its single-precision error.
    if (single_error_ && guard_.repair(*single_error_, present, stop_.tolerance())) return std::nullopt;

    const double error = measure_error(present);
    const bool harmless = error <= kHarmlessError * (over ? stop_.tolerance() : violation);
    if (can_refine && (stuck || !harmless)) {
      precision_ = Precision::kDouble;
      single_error_ = error;
      guard_.repair(error, present, stop_.tolerance());
      return std::nullopt;
    }
    if (!over) return std::nullopt;
    if (harmless) return violation <= stop_.tolerance() ? StopReason::kConverged : StopReason::kStalled;
    // No finer arithmetic is on offer, so all that is left is to report the truth.
    guard_.forget_repairs();
    guard_.repair(error, present, stop_.tolerance());
    return !stuck && extremes().violation() <= 2 * stop_.tolerance() ? StopReason::kConverged : StopReason::kStalled;
  }

  const DualProblem& problem_;
  const DualSettings& settings_;
  Hessian& hessian_;
  Progress& progress_;
  DualSolution& solution_;
  Iterate iterate_;
  ActiveGradient gradient_{iterate_, hessian_};
  PrecisionGuard guard_{iterate_, hessian_, gradient_};
  Samples samples_{iterate_, gradient_};
  Momentum momentum_{iterate_, gradient_, hessian_};
  BlockChoice choice_{iterate_, gradient_, hessian_, settings_};
  BlockSolver<float> single_block_{iterate_, hessian_};
  BlockSolver<double> double_block_{iterate_, hessian_};
  StoppingRule stop_{settings_};
  StallWatch stall_;
  HandOver hand_over_{iterate_, hessian_, settings_};
  bool hard_margin_ = is_hard_margin(problem_);
  bool may_diverge_ = may_diverge(problem_, hessian_);
  bool shrinking_ = settings_.options.flag("shrinking", true) && !hard_margin_;
  double error_scale_ = error_scale(hessian_);
  Precision precision_ = starting_precision();
  // The error that single precision left in the gradient, once the solve has gone on in double.
  std::optional<double> single_error_;
  // The largest known error of the gradient, also where it was too small to act on.
  double known_error_ = 0;
  bool in_time_ = true;
  std::int64_t rounds_ = 0;
  std::int64_t check_round_ = std::max(kFirstCheckRound, problem_.size() / kVariablesPerRound);
  double check_violation_ = 0;
  double largest_diagonal_ = 0;
};

}  // namespace

void solve_block_smo(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                     DualSolution& solution) {
  solution.solver = "block-smo";
  BlockSmo(problem, settings, hessian, progress, solution).solve();
}

double block_smo_bytes(Index variables, double values_per_row, const DualSettings& settings) {
  const double bytes_per_variable = kBytesPerVariable + (affords_momentum(variables, settings) ? kMomentumBytes : 0);
  // The block's panels and the moved variables', in each precision.
  constexpr double kBytesPerPackedValue = 24;
  const auto members = static_cast<double>(largest_block(variables, settings));
  const double cached_rows = values_per_row >= kLeastCachedValues ? RowCache<double>::kOwnRows : 0;
  return static_cast<double>(variables) * (bytes_per_variable + sizeof(double) * cached_rows) +
         members * (sizeof(double) * members + kBytesPerPackedValue * values_per_row);
}

}  // namespace widemargin
