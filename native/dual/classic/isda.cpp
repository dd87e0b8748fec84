// The iterative single data algorithm (Kecman, Huang and Vogt, 2005): with no equality, the dual problem of problem.h
// is solved one variable at a time. Sweeping in order is the kernel AdaTron, and with a relaxation factor it is SOR.
//
// A free intercept b is the multiplier of the equality sum v = s. For a given b the rest is a problem with no equality,
// and its excess c = sum v - s falls as b rises, so secant steps find the b where it is zero. Unlike the paper we also
// add penalty c^2 / 2 to that problem. This leaves the root where it is, makes c continuous in b for a singular kernel,
// and keeps a hard margin bounded for every b.
#include <algorithm>
#include <numeric>

#include "core/random.h"
#include "dual/classic/pair_step.h"
#include "dual/classic/solvers.h"

namespace widemargin {
namespace {

class Visits {
 public:
  Visits(Descent& descent, Columns& columns, const DualSettings& settings)
      : descent_(descent),
        step_(descent, columns),
        order_(settings.options.word("order").value_or("worst-violator")),
        relaxation_(settings.options.number("relaxation").value_or(1)),
        random_(settings.seed) {}

  bool operator()() {
    if (order_ == "worst-violator") return step_.take_worst(relaxation_);
    std::vector<int> variables(descent_.active().begin(), descent_.active().end());
    if (order_ == "support-vectors-first") return support_vectors_first(variables);
    if (order_ == "shuffled") random_.shuffle(variables.data(), length(variables));
    return sweep(variables, order_ == "violators" ? descent_.tolerance() : 0);
  }

 private:
  // Updates the variables whose violation is above `least`. Returns whether one that changed was above the tolerance.
  bool sweep(Span<const int> variables, double least) {
    const Thresholds zero(descent_.iterate());
    bool unsettled = false;
    for (const int i : variables) {
      const Pair alone = zero.worst_with(i);
      if (!(alone.gap() > least)) continue;
      if (!descent_.may_step()) break;
      unsettled |= step_.take(alone, relaxation_) && alone.gap() > descent_.tolerance();
    }
    return unsettled;
  }

  // Mangasarian and Musicant (1999): the support vectors from the smallest up, several times, then the others once.
  bool support_vectors_first(std::vector<int>& variables) {
    constexpr int kMostPasses = 10;
    const auto size = [&](int i) { return std::abs(descent_.iterate().value(i)); };
    std::stable_sort(variables.begin(), variables.end(), [&](int a, int b) { return size(a) < size(b); });
    const Index zeros = std::count_if(variables.begin(), variables.end(), [&](int i) { return size(i) == 0; });
    const Span<const int> all = variables;
    int passes = 0;
    while (passes < kMostPasses && sweep(all.slice(zeros, all.size()), 0)) ++passes;
    return sweep(all.slice(0, zeros), 0) || passes > 0;
  }

  Descent& descent_;
  PairStep step_;
  std::string order_;
  double relaxation_;
  Random random_;
};

// Seeks the root of a falling function whose slope is no steeper than -1 / penalty.
class Secant {
 public:
  explicit Secant(double penalty) : penalty_(penalty) {}

  double bracket_width() const { return too_high_ - too_low_; }

  double next(double b, double excess) {
    (excess > 0 ? too_low_ : too_high_) = b;
    const double secant = b - excess * (b - last_b_) / (excess - last_excess_);
    // With the bracket open, the root is at least penalty * excess away, and each failure reaches four times as far.
    reach_ = std::max(4 * reach_, penalty_ * std::abs(excess));
    const bool open = std::isinf(bracket_width());
    const bool is_near = !open || std::abs(secant - b) <= kFarthest * reach_;
    const bool trusted = secant > too_low_ && secant < too_high_ && is_near;
    last_b_ = b;
    last_excess_ = excess;
    if (trusted) return secant;
    return open ? b + std::copysign(reach_, excess) : (too_low_ + too_high_) / 2;
  }

 private:
  static constexpr double kFarthest = 100;

  double penalty_;
  double too_low_ = -HUGE_VAL;
  double too_high_ = HUGE_VAL;
  double last_b_ = NAN;
  double last_excess_ = NAN;
  double reach_ = 0;
};

double sum(Span<const double> values) { return std::accumulate(values.begin(), values.end(), 0.0); }

// The intercept that a warm start implies, if any.
double mean_free_slope(const Iterate& iterate) {
  double total = 0;
  double count = 0;
  for (Index i = 0; i < iterate.problem().size(); ++i) {
    if (!iterate.is_free(i) || iterate.value(i) == 0) continue;
    total += iterate.rise_slope(i);
    count += 1;
  }
  return count > 0 ? total / count : 0;
}

// Takes the excess out of the free variables, then out of the other support vectors, and last out of the zeros.
void remove_excess(Iterate& iterate, double excess) {
  for (int pass = 0; pass < 3; ++pass) {
    for (Index i = 0; i < iterate.problem().size() && excess != 0; ++i) {
      const double value = iterate.value(i);
      if ((pass == 0 && !iterate.is_free(i)) || (pass < 2 && value == 0)) continue;
      const double limit = excess > 0 ? iterate.interval(i).floor(value) : iterate.interval(i).ceiling(value);
      const double distance = std::min(std::abs(excess), std::abs(limit - value));
      iterate.set_value(i, move_towards(value, limit, distance));
      excess -= std::copysign(distance, excess);
    }
  }
}

// Leaves a feasible point in the solution's values.
void seek_intercept(const Assignment& task, Columns& columns) {
  constexpr int kMostSecantSteps = 50;
  constexpr double kRoughest = 0.03;
  constexpr double kRefinement = 30;
  // The paper's choice for a kernel whose diagonal is 1.
  constexpr double kPenaltyShare = 0.1;
  const double mean_diagonal = std::abs(sum(columns.diagonal())) / static_cast<double>(task.problem.size());
  const double scale = mean_diagonal > 0 ? mean_diagonal : 1;
  const double penalty = kPenaltyShare * scale;
  const double target = sum(task.problem.start);
  const double tolerance = task.settings.gap_tolerance.value_or(task.settings.tolerance);

  std::vector<double> linear(task.problem.linear.begin(), task.problem.linear.end());
  for (double& term : linear) term -= penalty * target;
  DualProblem relaxed = task.problem;
  relaxed.linear = linear;
  relaxed.kernel_offset += penalty;
  relaxed.equalities = 0;
  DescentStyle style;
  style.stage_tolerance = tolerance;
  Descent stage({relaxed, task.settings, task.hessian, task.progress, task.solution}, style);
  const Advance visits = Visits(stage, columns, task.settings);

  double b = 0;
  const auto move_intercept = [&](double to) {
    for (double& term : linear) term += to - b;
    for (double& slope : stage.iterate().gradient()) slope += to - b;
    b = to;
  };
  const auto excess = [&] { return sum(task.solution.values) - target; };
  if (stage.restore()) move_intercept(-mean_free_slope(stage.iterate()));
  const auto find_root = [&](double accuracy) {
    stage.set_stage_tolerance(accuracy / 4);
    Secant secant(penalty);
    for (int k = 0; k < kMostSecantSteps; ++k) {
      if (stage.run(visits) != StopReason::kConverged) return false;
      if (std::min(scale * std::abs(excess()), secant.bracket_width()) <= accuracy / 2) return true;
      move_intercept(secant.next(b, excess()));
    }
    return false;
  };
  // Solving closely for a wrong intercept is wasted, so the root is found roughly at first. A warm start may be past
  // that.
  double accuracy = std::clamp(stage.extremes().violation(), tolerance, std::max(tolerance, kRoughest));
  while (find_root(accuracy) && accuracy > tolerance) {
    task.progress.converge(accuracy, tolerance, stage.steps());
    accuracy = std::max(tolerance, accuracy / kRefinement);
  }
  remove_excess(stage.iterate(), excess());
}

}  // namespace

void solve_isda(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                DualSolution& solution) {
  Columns columns(hessian, problem);
  if (problem.equalities == 0) {
    Descent descent({problem, settings, hessian, progress, solution});
    descent.solve(Visits(descent, columns, settings));
    return;
  }
  seek_intercept({problem, settings, hessian, progress, solution}, columns);
  // Removing the last of the excess may disturb the optimum by about the tolerance. Pair steps mend that.
  DualProblem rest = problem;
  rest.start = solution.values;
  Descent descent({rest, settings, hessian, progress, solution});
  PairStep step(descent, columns);
  descent.solve([&] { return step.take_worst(); });
}

}  // namespace widemargin
