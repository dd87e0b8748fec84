#include <array>
#include <cmath>

#include "core/vector_math.h"
#include "softmax/newton_system.h"

namespace widemargin {
namespace {

// The share of the objective that is rounding error.
constexpr double kRounding = 1e-14;

// The objective at a point on the step's line, and its first two derivatives along it.
struct LinePoint {
  double objective;
  double slope;
  double curvature;
};

class SoftmaxNewton {
 public:
  SoftmaxNewton(Design& design, const SoftmaxProblem& problem, Span<double> weights)
      : design_(design),
        problem_(problem),
        products_(design, problem),
        system_(design, problem, products_),
        weights_(weights),
        gradient_(weights.size()),
        step_(weights.size(), 0.0),
        values_(design.rows() * problem.classes, 0.0),
        changes_(values_.size(), 0.0),
        probabilities_(values_.size()) {}

  void run(const SoftmaxSettings& settings, Progress& progress, Outcome& outcome);

 private:
  LinePoint visit(double distance);
  double take_start();
  void find_gradient();
  double search_line(double& objective);
  void move(double distance) {
    add_multiple(distance, step_.data(), weights_.size(), weights_.data());
    add_multiple(distance, changes_.data(), length(values_), values_.data());
  }

  Design& design_;
  const SoftmaxProblem& problem_;
  ClassProducts products_;
  NewtonSystem system_;
  Span<double> weights_;
  Buffer<double> gradient_;
  Buffer<double> step_;
  // These three are rows x classes. The changes are F times the step.
  Buffer<double> values_;
  Buffer<double> changes_;
  Buffer<double> probabilities_;
};

// Measures the point `distance` steps from the weights, and leaves its probabilities behind.
LinePoint SoftmaxNewton::visit(double distance) {
  using V = Vec<double>;
  const Index classes = problem_.classes;
  std::array<double, 3> sums{};
  design_.add_up(design_.rows(), static_cast<double>(16 * classes), sums,
                 [&](Index first, Index count, double* partial) {
                   std::vector<double> powers(round_up(classes, V::kLanes));
                   for (Index i = first; i < first + count; ++i) {
                     const double* changes = &changes_[i * classes];
                     const int label = problem_.labels[i];
                     for (Index k = 0; k < classes; ++k) powers[k] = values_[i * classes + k] + distance * changes[k];
                     const Index top = std::max_element(powers.begin(), powers.begin() + classes) - powers.begin();
                     const double largest = powers[top];
                     const double deficit = largest - powers[label];
                     for (Index k = 0; k < classes; k += V::kLanes) {
                       exp2_of_negative((V::load(&powers[k]) - V::all(largest)) * V::all(kLog2E)).store(&powers[k]);
                     }
                     powers[top] = 0;
                     double others = 0;
                     double mean = 0;
                     double square = 0;
                     for (Index k = 0; k < classes; ++k) {
                       const double change = changes[k] - changes[top];
                       others += powers[k];
                       mean += powers[k] * change;
                       square += powers[k] * change * change;
                     }
                     powers[top] = 1;
                     const double share = 1 / (1 + others);
                     for (Index k = 0; k < classes; ++k) probabilities_[i * classes + k] = powers[k] * share;
                     const double cost = problem_.primal.costs[i];
                     partial[0] += cost * (std::log1p(others) + deficit);
                     partial[1] += cost * (mean * share + (changes[top] - changes[label]));
                     partial[2] += cost * share * (square - mean * mean * share);
                   }
                 });
  LinePoint point{sums[0], sums[1], sums[2]};
  for (Index start = 0; start < weights_.size(); start += design_.columns()) {
    for (Index j = start; j < start + design_.columns() - 1; ++j) {
      const double weight = weights_[j] + distance * step_[j];
      point.objective += weight * weight / 2;
      point.slope += weight * step_[j];
      point.curvature += step_[j] * step_[j];
    }
  }
  return point;
}

// Keeps the start if it is better than zero, and returns the objective.
double SoftmaxNewton::take_start() {
  if (!problem_.primal.start.empty()) {
    double cold = 0;
    for (const double cost : problem_.primal.costs) cold += cost * std::log(static_cast<double>(problem_.classes));
    center_machines(weights_, problem_.machines());
    products_.multiply(weights_.data(), values_.data());
    const double warm = visit(0).objective;
    if (warm < cold) return warm;
    std::fill(weights_.begin(), weights_.end(), 0);
    std::fill(values_.begin(), values_.end(), 0);
  }
  return visit(0).objective;
}

// It overwrites the probabilities with the loss's derivatives. A row's own class gets minus the sum of the others,
// which is more exact than its probability less 1.
void SoftmaxNewton::find_gradient() {
  const Index classes = problem_.classes;
  for (Index i = 0; i < design_.rows(); ++i) {
    double* const own = &probabilities_[i * classes];
    double total = own[problem_.labels[i]] = 0;
    for (Index k = 0; k < classes; ++k) total += own[k] *= problem_.primal.costs[i];
    own[problem_.labels[i]] = -total;
  }
  products_.combine(probabilities_.data(), gradient_);
  for (Index start = 0; start < weights_.size(); start += design_.columns()) {
    add_multiple(1, &weights_[start], design_.columns() - 1, &gradient_[start]);
  }
}

// Newton's method on the slope along the step, within a bracket. The point that it returns is the last one visited.
double SoftmaxNewton::search_line(double& objective) {
  constexpr int kMostTrials = 60;
  constexpr double kSlopeLeft = 0.01;
  const double first_slope = inner_product(gradient_.data(), step_.data(), length(step_));
  double below = 0;
  double above = HUGE_VAL;
  double trial = 1;
  for (int count = 0; count < kMostTrials && first_slope < 0; ++count) {
    const LinePoint point = visit(trial);
    if (std::abs(point.slope) <= -kSlopeLeft * first_slope && point.objective <= objective * (1 + kRounding)) {
      objective = point.objective;
      return trial;
    }
    (point.slope < 0 ? below : above) = trial;
    trial -= point.slope / point.curvature;
    const bool is_inside = trial > below && trial < (std::isinf(above) ? 4 * below : above);
    if (!is_inside) trial = std::isinf(above) ? 4 * below : (below + above) / 2;
  }
  objective = visit(below).objective;
  return below;
}

void SoftmaxNewton::run(const SoftmaxSettings& settings, Progress& progress, Outcome& outcome) {
  constexpr std::int64_t kDefaultCap = 1000;
  constexpr std::int64_t kMostInnerSteps = 1000;
  constexpr int kMostIdleSteps = 5;
  constexpr double kRoughAccuracy = 0.1;
  constexpr double kFineAccuracy = 1e-4;
  Index samples = 8;
  double objective = take_start();
  double last_objective = HUGE_VAL;
  double last_norm = HUGE_VAL;
  double least_norm = HUGE_VAL;
  int idle_steps = 0;
  // Far from the optimum a sampled Hessian is good only in its main directions, so the first solves are cut short.
  std::int64_t inner_cap = problem_.primal.start.empty() ? 1 : kMostInnerSteps;
  for (;;) {
    outcome.objective = objective;
    const bool is_exact = system_.update(probabilities_.data(), samples);
    find_gradient();
    const double norm = system_.set_gradient(gradient_);
    if (!std::isfinite(norm + objective)) throw primal_overflow();
    const bool has_fallen = objective < last_objective * (1 - kRounding) || norm < least_norm / 2;
    idle_steps = has_fallen || !is_exact ? 0 : idle_steps + 1;
    if (idle_steps == kMostIdleSteps) return;
    if (outcome.iterations >= settings.max_iterations.value_or(kDefaultCap)) {
      outcome.stop_reason = StopReason::kMaxIterations;
      return;
    }
    // The squared norm is about twice the objective's excess. Near the optimum a slow step is the sample's fault.
    const double distance = norm / std::sqrt(objective);
    if (!is_exact && (!has_fallen || (distance < 1 && norm > last_norm / 2))) samples *= 2;
    last_objective = objective;
    last_norm = norm;
    least_norm = std::min(least_norm, norm);

    ++outcome.iterations;
    const double accuracy =
        is_exact ? std::clamp(std::sqrt(distance) / 4, kFineAccuracy, kRoughAccuracy) : kRoughAccuracy;
    const bool is_solved = system_.solve(accuracy, is_exact ? kMostInnerSteps : inner_cap, step_);
    inner_cap = std::min(2 * inner_cap, kMostInnerSteps);
    products_.multiply(step_.data(), changes_.data());
    double largest = 0;
    for (const double change : changes_) largest = std::max(largest, std::abs(change));
    outcome.kkt_violation = largest;
    if (is_solved && largest <= settings.tolerance) {
      outcome.objective = visit(1).objective;
      move(1);
      outcome.stop_reason = StopReason::kConverged;
      return;
    }
    move(search_line(objective));
    progress.converge(largest, settings.tolerance, outcome.iterations);
  }
}

}  // namespace

double softmax_bytes(const FeatureSource& source, const SoftmaxProblem& problem, int threads) {
  constexpr double kBytesPerValue = 38;
  constexpr double kBytesPerWeight = 80;
  const auto classes = static_cast<double>(problem.classes);
  const auto rows = static_cast<double>(problem.primal.size());
  return kBytesPerValue * rows * classes +
         kBytesPerWeight * static_cast<double>(problem.machines() * (source.stored_columns() + 1)) +
         Design::scratch_bytes((source.stored_values() + 8 * rows) * classes) +
         ClassProducts::bytes(source, problem.machines(), threads);
}

Outcome solve_softmax(const Features& features, const SoftmaxProblem& problem, const SoftmaxSettings& settings,
                      Span<double> weights, Progress& progress, const Team& team) {
  Outcome outcome;
  try {
    team.job().throw_if_ended();
    Design design(features, problem.primal, team);
    SoftmaxNewton(design, problem, weights).run(settings, progress, outcome);
    progress.reach(1, outcome.iterations);
  } catch (const OutOfTime&) {
    outcome.stop_reason = StopReason::kTimeLimit;
    outcome.kkt_violation = std::nullopt;
  }
  return outcome;
}

}  // namespace widemargin
