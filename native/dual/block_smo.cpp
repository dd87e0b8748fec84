#include "dual/block_smo.h"

#include <algorithm>
#include <optional>

#include "dual/active_set.h"
#include "dual/block_solver.h"
#include "dual/hand_over.h"
#include "dual/hard_margin.h"
#include "dual/precision_guard.h"
#include "dual/stall_watch.h"
#include "dual/stopping_rule.h"
#include "dual/unbounded.h"
#include "dual/working_set.h"
#include "kernel/row_cache.h"

namespace widemargin {
namespace {

// Each block is solved until its violation is this share of the whole problem's.
constexpr double kBlockReduction = 0.2;
constexpr std::int64_t kStepsPerMember = 100;
// Shrunk variables and rounding error are reviewed each time the violation has fallen by this factor.
constexpr double kReviewFactor = 30;
// They are also reviewed after this many rounds, and then after twice as many each time.
constexpr std::int64_t kFirstReviewRound = 128;
// A sampled gradient error below this share of the tolerance leaves the true violation well within twice the tolerance.
constexpr double kHarmlessError = 1.0 / 8;
// Problems this small take no time in either precision.
constexpr Index kFewVariables = 200;

// A larger block needs fewer rounds, but with many features the block itself becomes the main cost.
Index working_set_size(Index variables, double values_per_row, const DualSettings& settings) {
  const Index share = variables / (values_per_row >= kLeastCachedValues ? 16 : 3);
  const Index usual = std::clamp<Index>(round_up(share, 64), 128, 1024);
  const std::optional<double> asked = settings.knobs.number("workingSetSize");
  return std::min({asked ? static_cast<Index>(*asked) : usual, kLargestWorkingSet, variables});
}

// Single precision's errors make a kernel of low rank indefinite. Unbounded variables then run away, and lose their
// equality to rounding, unless the diagonal shift outweighs those errors.
double least_single_shift(const Hessian& hessian) {
  constexpr double kShareOfKernel = 1e-5;
  const Kernel& kernel = hessian.data().data().kernel;
  double size = 0;
  for (const int row : hessian.rows()) size = std::max(size, hessian.data().magnitude(row));
  if (kernel.name == KernelName::kPoly) return kShareOfKernel * std::pow(size, kernel.degree);
  return kShareOfKernel * (kernel.name == KernelName::kLinear ? size : std::max(size, 1.0));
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

  Extremes extremes() const { return iterate_.extremes(gradient_.active()); }

  // One round makes a usable model, so each problem gets one unless the job is well past its limit with work to show.
  bool is_out_of_time() const {
    const Job& job = hessian_.team().job();
    return rounds_ > 0 ? job.out_of_time() : job.out_of_grace() && job.iterations() > 0;
  }

  bool restore() {
    in_time_ = in_time_ && gradient_.restore(precision_);
    return in_time_;
  }

  Precision starting_precision() const {
    constexpr double kLargestSingleBound = 1e9;
    if (hessian_.data().is_precomputed()) return Precision::kDouble;
    if (settings_.precision != Precision::kAuto) return settings_.precision;
    bool single = problem_.size() > kFewVariables && hessian_.data().suits_single_precision(hessian_.rows());
    const double least_shift = single ? least_single_shift(hessian_) : 0;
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
    review_violation_ = extremes().violation() / kReviewFactor;
    for (;;) {
      Extremes present = extremes();
      const double violation = present.violation();
      progress_.converge(violation, settings_.gap_tolerance.value_or(settings_.tolerance), steps);
      if (violation <= std::max(stop_.tolerance(), review_violation_) || stall_.stalled() || rounds_ == review_round_) {
        if (const std::optional<StopReason> reason = review()) return *reason;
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

  void run_round(const Extremes& present, std::int64_t steps_left) {
    if (precision_ == Precision::kDouble) hessian_.release_single();
    if (shrinking_ && !hessian_.products(precision_).caches_rows()) gradient_.shrink(present);
    const Span<const int> members = working_set_.choose(gradient_.active(), present);
    // Going a little past the tolerance in the last block saves a round that would only mend its side effects.
    const BlockGoal goal{
        std::max(kBlockReduction, stop_.tolerance() / 2 / present.violation()),
        std::min({steps_left, kStepsPerMember * members.size(), hand_over_.steps_left(members.size())})};
    const BlockResult result = precision_ == Precision::kSingle ? single_block_.solve(members, present, goal)
                                                                : double_block_.solve(members, present, goal);
    gradient_.apply(result.moves, precision_);
    largest_diagonal_ = std::max(largest_diagonal_, result.largest_diagonal);
    if (may_diverge_) require_convex_ray(iterate_, gradient_.active(), largest_diagonal_);
    if (hard_margin_) rescale_along_ray(iterate_, largest_diagonal_);
    stall_.observe(present, result);
    hand_over_.record(members.size(), gradient_.active().size(), result, precision_);
    solution_.outcome.iterations += result.steps;
    solution_.outcome.precision = precision_;
    ++rounds_;
  }

  // Brings all variables back and checks the arithmetic. Returns why to stop, if the solve is over.
  std::optional<StopReason> review() {
    const bool stuck = stall_.stalled() && gradient_.is_whole();
    if (stall_.stalled()) {
      // Only a stall of the whole problem is final.
      shrinking_ = shrinking_ && stuck;
      stall_.reset();
    }
    if (rounds_ == review_round_) review_round_ *= 2;
    if (!restore()) return StopReason::kTimeLimit;
    const Extremes present = extremes();
    const double violation = present.violation();
    review_violation_ = violation / kReviewFactor;
    const bool over = stop_.is_met(iterate_, violation) || stuck;
    const bool can_refine = precision_ == Precision::kSingle && settings_.precision == Precision::kAuto;
    if (!over && !can_refine) return std::nullopt;
    // The solution may have moved towards rows whose gradient still has its single-precision error.
    if (single_error_ && guard_.repair(*single_error_, present, stop_.tolerance())) return std::nullopt;

    // An error that came with the start may lie in rows that the sample misses.
    const bool single = precision_ == Precision::kSingle;
    const double error = std::max(guard_.measure_error(present), single ? problem_.start_error : 0);
    if (single) known_error_ = error;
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
  WorkingSet working_set_{iterate_, working_set_size(problem_.size(), hessian_.data().values_per_row(), settings_)};
  BlockSolver<float> single_block_{iterate_, hessian_};
  BlockSolver<double> double_block_{iterate_, hessian_};
  StoppingRule stop_{settings_};
  StallWatch stall_;
  HandOver hand_over_{iterate_, hessian_, settings_};
  bool hard_margin_ = is_hard_margin(problem_);
  bool may_diverge_ = may_diverge(problem_, hessian_);
  bool shrinking_ = settings_.knobs.flag("shrinking", true) && !hard_margin_;
  Precision precision_ = starting_precision();
  // The error that single precision left in the gradient, once the solve has gone on in double.
  std::optional<double> single_error_;
  // The same, whatever the precision, and however harmless.
  double known_error_ = 0;
  bool in_time_ = true;
  std::int64_t rounds_ = 0;
  std::int64_t review_round_ = kFirstReviewRound;
  double review_violation_ = 0;
  double largest_diagonal_ = 0;
};

}  // namespace

void solve_block_smo(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                     DualSolution& solution) {
  solution.solver = "block-smo";
  BlockSmo(problem, settings, hessian, progress, solution).solve();
}

double block_smo_bytes(Index variables, double values_per_row, const DualSettings& settings) {
  constexpr double kBytesPerVariable = 96;
  // The block's panels and the moved variables', in each precision.
  constexpr double kBytesPerPackedValue = 24;
  const auto members = static_cast<double>(working_set_size(variables, values_per_row, settings));
  const double cached_rows = values_per_row >= kLeastCachedValues ? RowCache<double>::kOwnRows : 0;
  return static_cast<double>(variables) * (kBytesPerVariable + sizeof(double) * cached_rows) +
         members * (sizeof(double) * members + kBytesPerPackedValue * values_per_row);
}

}  // namespace widemargin
