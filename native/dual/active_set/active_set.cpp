#include "dual/active_set/active_set.h"

#include <algorithm>
#include <limits>

#include "dual/active_set/close_pair.h"
#include "dual/hard_margin.h"
#include "kernel/row_cache.h"

namespace widemargin {
namespace {

// Each list is solved until its violation is this share of the whole problem's.
constexpr double kListReduction = 0.05;
constexpr std::int64_t kPivotsPerCandidate = 8;
// Shrunk variables are checked each time the violation has fallen by this factor. They are also checked after this
// many rounds, and then after twice as many each time.
constexpr double kCheckFactor = 30;
constexpr std::int64_t kFirstCheckRound = 64;
// How often a recomputed gradient may overturn convergence before rounding error is blamed.
constexpr int kMostRefreshes = 6;

// The size of the basis is not known beforehand, so a solve sets aside what it could need, within a share of the
// budget.
double list_bytes(Index variables, double budget) {
  const double least = dense_basis_bytes(3 * ActiveSet::candidates(variables));
  return std::min(dense_basis_bytes(variables), std::max(least, share::kActiveSet * budget));
}

Error outgrown_error() {
  return {"MEMORY_BUDGET",
          "This problem has too many free support vectors for an active-set solver within the memory budget. Use "
          "solver: 'block-smo', or raise the budget with configure({ memoryMB })."};
}

Error indefinite_error() {
  return {"NOT_POSITIVE_DEFINITE",
          "The kernel matrix has a negative eigenvalue, and an active-set solver needs a positive semi-definite one. "
          "Use solver: 'block-smo', or a kernel such as 'rbf'."};
}

void solve(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
           DualSolution& solution, EnteringRule rule, std::vector<int> first) {
  Outcome& outcome = solution.outcome;
  Iterate iterate(problem, solution.values);
  ActiveGradient gradient(iterate, hessian);
  StoppingRule stop(settings);
  const double bytes = list_bytes(problem.size(), settings.budget_bytes);
  ActiveSet method({settings, hessian, progress, iterate, gradient, stop, outcome}, rule, bytes, bytes);
  method.begin_with(std::move(first));

  outcome.stop_reason = StopReason::kTimeLimit;
  if (!problem.start_products.empty() && problem.start_error == 0) gradient.adopt(problem.start_products);
  bool whole = gradient.restore(Precision::kDouble);
  if (whole) {
    const std::int64_t cap = settings.max_iterations.value_or(std::max<std::int64_t>(1'000'000, 200 * problem.size()));
    const std::optional<StopReason> reason = method.descend(cap);
    if (!reason) throw method.met_negative_curvature() ? indefinite_error() : outgrown_error();
    outcome.stop_reason = *reason;
    whole = method.in_time() && gradient.restore(Precision::kDouble);
  }
  iterate.report(gradient.active(), whole, solution);
  if (whole) iterate.pass_products_on(0, solution);
  progress.reach(1, outcome.iterations);
}

}  // namespace

Index ActiveSet::candidates(Index variables) {
  // A longer list makes each pivot dearer, and passes over all variables rarer.
  return std::min(variables, std::clamp<Index>(variables / 96, 128, 512));
}

ActiveSet::ActiveSet(const DualState& state, EnteringRule rule, double most_bytes, double own_bytes)
    : state_(state),
      rule_(rule),
      most_bytes_(most_bytes),
      reserved_bytes_(own_bytes),
      simplex_(state.iterate, state.hessian),
      working_set_(state.iterate, state.hessian.team()),
      hard_margin_(is_hard_margin(state.iterate.problem())),
      shrinking_(state.settings.options.flag("shrinking", true) && !hard_margin_),
      check_round_(kFirstCheckRound) {}

std::optional<StopReason> ActiveSet::descend(std::int64_t most_iterations) {
  const Job& job = state_.hessian.team().job();
  const std::int64_t& iterations = state_.outcome.iterations;
  state_.outcome.precision = Precision::kDouble;
  check_violation_ = extremes().violation() / kCheckFactor;
  for (;;) {
    const Extremes present = extremes();
    const double violation = present.violation();
    state_.progress.converge(violation, state_.settings.gap_tolerance.value_or(state_.settings.tolerance), iterations);
    if (violation <= std::max(state_.stop.tolerance(), check_violation_) || has_stalled() || rounds_ == check_round_) {
      if (const std::optional<StopReason> reason = unshrink_and_check()) return reason;
      continue;
    }
    if (iterations >= most_iterations) return StopReason::kMaxIterations;
    // One step makes a usable model, so each problem gets one unless the job is well past its limit.
    if (iterations > 0 ? job.out_of_time() : job.out_of_grace() && job.iterations() > 0) return StopReason::kTimeLimit;
    if (!run_round(present, most_iterations - iterations)) return std::nullopt;
  }
}

// Rounding error can make pivots cycle while each claims a gain. A sound solve takes a few pivots for each variable.
bool ActiveSet::has_stalled() const {
  constexpr std::int64_t kLeastPatience = 1000;
  constexpr std::int64_t kPatiencePerVariable = 100;
  return stall_.stalled() || idle_pivots_ > kLeastPatience + kPatiencePerVariable * state_.iterate.problem().size();
}

// Whether the last digit of a free variable's terms is beyond the tolerance, so that slopes agree only by chance.
bool ActiveSet::is_blurred() const {
  const Iterate& iterate = state_.iterate;
  double largest = 0;
  for (const int i : state_.gradient.active()) {
    if (iterate.is_free(i)) largest = std::max(largest, std::abs(iterate.value(i)));
  }
  const double last_digit = std::numeric_limits<double>::epsilon() * largest_diagonal_ * largest;
  return !state_.settings.gap_tolerance && last_digit > 4 * state_.settings.tolerance;
}

bool ActiveSet::run_round(const Extremes& present, std::int64_t pivots_left) {
  Iterate& iterate = state_.iterate;
  const bool pays_by_target = state_.hessian.is_linear() || !state_.hessian.products(Precision::kDouble).caches_rows();
  if (shrinking_ && pays_by_target) state_.gradient.shrink(present);
  const bool in_turn = rule_ == EnteringRule::kInTurn;
  // The violation is a gap between two slopes, and the basis's lies between them.
  const double threshold = std::max(state_.stop.tolerance(), in_turn ? 0 : kListReduction * present.violation()) / 2;
  const std::vector<int> chosen = in_turn ? next_violators(present, threshold) : worst_violators(present);
  if (!reserve(simplex_.enlist(chosen))) return false;

  const BlockResult result =
      simplex_.run(present, {rule_, threshold, std::min(pivots_left, kPivotsPerCandidate * length(chosen))});
  for (const Move& move : result.moves) travel_ += std::abs(move.value - iterate.value(move.variable));
  state_.gradient.apply(result.moves, Precision::kDouble);
  state_.outcome.iterations += result.steps;
  if (simplex_.met_negative_curvature()) return false;
  largest_diagonal_ = result.largest_diagonal;
  if (hard_margin_) rescale_along_ray(iterate, largest_diagonal_);
  stall_.observe(present, result);
  if (present.violation() < halved_violation_ / 2) {
    halved_violation_ = present.violation();
    idle_pivots_ = 0;
  }
  idle_pivots_ += std::max<std::int64_t>(result.steps, 1);
  ++rounds_;
  return true;
}

// Without the last list's runners-up, each list would undo what the one before had settled.
std::vector<int> ActiveSet::worst_violators(const Extremes& present) {
  const Span<const int> active = state_.gradient.active();
  const Span<const int> worst = working_set_.choose(active, present, candidates(state_.iterate.problem().size()));
  std::vector<int> chosen(worst.begin(), worst.end());
  for (const int i : simplex_.runners_up(worst.size())) {
    if (std::binary_search(active.begin(), active.end(), i)) chosen.push_back(i);
  }
  return chosen;
}

// The sweep goes on where it stopped. The worst violators follow it, in case its own cannot move.
std::vector<int> ActiveSet::next_violators(const Extremes& present, double threshold) {
  const Iterate& iterate = state_.iterate;
  const Span<const int> active = state_.gradient.active();
  const std::array<double, kMostGroups> multipliers = iterate.multipliers(active);
  const Index start = std::lower_bound(active.begin(), active.end(), next_variable_) - active.begin();
  const Index wanted = candidates(iterate.problem().size());
  std::vector<int> chosen = std::exchange(first_, {});
  std::array<int, std::size_t{2} * kMostGroups> worst{};
  worst.fill(active[0]);
  for (Index k = 0; k < active.size(); ++k) {
    const int i = active[(start + k) % active.size()];
    const int group = iterate.problem().group_of(i);
    if (iterate.rise_slope(i) == present.least_rise[group]) worst[group] = i;
    if (iterate.fall_slope(i) == present.greatest_fall[group]) worst[kMostGroups + group] = i;
    const double violation =
        std::max(-(iterate.rise_slope(i) + multipliers[group]), iterate.fall_slope(i) + multipliers[group]);
    if (violation > threshold && length(chosen) < wanted) {
      chosen.push_back(i);
      next_variable_ = i + 1;
    }
  }
  chosen.insert(chosen.end(), worst.begin(), worst.end());
  return chosen;
}

// What is beyond the ticket is borrowed, so that other jobs make room. The result may not depend on their doing so.
bool ActiveSet::reserve(double bytes) {
  if (bytes > most_bytes_) return false;
  if (bytes > reserved_bytes_ && loan_.try_add(bytes - reserved_bytes_, state_.hessian.team().job()))
    reserved_bytes_ = bytes;
  return true;
}

// Brings all variables back. Returns why to stop, if the solve is over.
std::optional<StopReason> ActiveSet::unshrink_and_check() {
  constexpr double kHarmlessError = 0.01;
  const bool stuck = has_stalled() && state_.gradient.is_whole();
  if (has_stalled()) {
    shrinking_ = shrinking_ && stuck;
    halved_violation_ = HUGE_VAL;
    idle_pivots_ = 0;
    stall_.reset();
  }
  if (rounds_ == check_round_) check_round_ *= 2;
  in_time_ = state_.gradient.restore(Precision::kDouble);
  if (!in_time_) return StopReason::kTimeLimit;
  const auto is_met = [&] {
    const double violation = extremes().violation();
    check_violation_ = violation / kCheckFactor;
    return state_.stop.is_met(state_.iterate, violation);
  };
  const bool met = is_met();
  if (!met && !stuck) return std::nullopt;
  const double drift = std::numeric_limits<double>::epsilon() * largest_diagonal_ * travel_;
  if (met && drift <= kHarmlessError * state_.stop.tolerance()) return StopReason::kConverged;

  if (!state_.gradient.recompute(state_.gradient.active())) return StopReason::kTimeLimit;
  if (is_met()) return is_blurred() ? StopReason::kStalled : StopReason::kConverged;
  if (stuck || ++refreshes_ == kMostRefreshes) return StopReason::kStalled;
  return std::nullopt;
}

void solve_active_set(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                      DualSolution& solution) {
  solve(problem, settings, hessian, progress, solution, EnteringRule::kSteepest, {});
}

void solve_simple_svm(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                      DualSolution& solution) {
  const auto find_pair = settings.options.word("start") == "sampling" ? pair_by_sampling : pair_by_alternating;
  solve(problem, settings, hessian, progress, solution, EnteringRule::kInTurn,
        find_pair(problem, hessian, settings.seed));
}

double active_set_bytes(Index variables, double values_per_row, const DualSettings& settings) {
  constexpr double kBytesPerVariable = 128;
  // The list's panels and the moved variables'.
  constexpr double kBytesPerPackedValue = 16;
  const double list = list_bytes(variables, settings.budget_bytes);
  const double longest_list = std::sqrt(list / dense_basis_bytes(1));
  const double cached_rows = values_per_row >= kLeastCachedValues ? RowCache<double>::kOwnRows : 0;
  return static_cast<double>(variables) * (kBytesPerVariable + sizeof(double) * cached_rows) + list +
         longest_list * kBytesPerPackedValue * values_per_row;
}

}  // namespace widemargin
