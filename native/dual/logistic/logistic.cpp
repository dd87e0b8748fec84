// A variable is held as its logit u, with |v| = C sigmoid(u), so it never reaches the ends where G is infinitely steep.
// It is optimal when u = -y f(x).
//
// The intercept b moves by `stiffness` times every change of sum v. That is the penalised intercept as it stands. For
// a free one it is the augmented Lagrangian of sum v = 0, and the method of multipliers takes the sum to zero.
#include "dual/logistic/logistic.h"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "core/hash.h"
#include "kernel/row_cache.h"

namespace widemargin {
namespace {

// Stands for the logit of zero.
constexpr double kFarLogit = 700;

double sigmoid(double u) { return 1 / (1 + std::exp(-u)); }
double softplus(double u) { return std::max(u, 0.0) + std::log1p(std::exp(-std::abs(u))); }

// The root of u + offset + weight * sigmoid(u). Left of zero the function is convex, so Newton's method cannot fail.
double solve_logit(double offset, double weight, double guess) {
  constexpr int kMostSteps = 1000;
  constexpr double kLastStep = 1e-8;
  const double side = offset + weight / 2 >= 0 ? 1 : -1;
  if (side < 0) offset = -offset - weight;
  const double highest = std::min(0.0, -offset);
  double u = std::min(highest, side * guess);
  for (int count = 0; count < kMostSteps; ++count) {
    const double p = sigmoid(u);
    const double next = std::min(highest, u - (u + offset + weight * p) / (1 + weight * p * (1 - p)));
    const double step = std::abs(next - u);
    u = next;
    if (!(step > kLastStep)) break;
  }
  return side * u;
}

Index working_set_size(Index variables, const DualSettings& settings) {
  const auto usual = static_cast<double>(std::clamp<Index>(round_up(variables / 8, 64), 256, 512));
  return std::min(variables, static_cast<Index>(settings.options.number("workingSetSize").value_or(usual)));
}

class Logistic {
 public:
  Logistic(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Span<double> values)
      : problem_(problem), settings_(settings), hessian_(hessian), values_(values) {
    for (const int i : all_) {
      values_[i] = problem.start[i];
      const double size = std::abs(values_[i]);
      logits_[i] = std::clamp(std::log(size / (cost(i) - size)), -kFarLogit, kFarLogit);
      sum_ += values_[i];
    }
  }

  void solve(Progress& progress, DualSolution& solution) {
    Outcome& outcome = solution.outcome;
    outcome.stop_reason = StopReason::kTimeLimit;
    if (recompute(all_, precision_)) {
      start_intercept();
      outcome.stop_reason = descend(progress);
      outcome.kkt_violation = survey().violation;
      const Measures measured = measure();
      outcome.objective = measured.objective;
      outcome.duality_gap = measured.gap;
    }
    outcome.precision = precision_;
    outcome.iterations = steps_;
    solution.multipliers[0] = intercept_;
    progress.reach(1, steps_);
  }

 private:
  struct Candidate {
    // Violators come first. Among them the odds of being chosen follow the root of the gain: the rows that gain most
    // lie close together, and blocks of those alone converge tens of times slower.
    bool violates;
    bool rises;
    double priority;
    int variable;

    bool operator<(const Candidate& other) const {
      return std::tie(other.violates, other.priority, variable) < std::tie(violates, priority, other.variable);
    }
  };
  struct Survey {
    double violation = 0;
    double best_gain = 0;
  };
  struct Measures {
    double objective = 0;
    double gap = 0;
  };

  double sign(Index i) const { return problem_.upper[i] > 0 ? 1 : -1; }
  double cost(Index i) const { return problem_.upper[i] - problem_.lower[i]; }
  double margin(Index i) const { return sign(i) * (outputs_[i] + intercept_); }
  // The next step of the method of multipliers.
  double intercept_error() const { return problem_.equalities > 0 ? stiffness_ * sum_ : 0; }
  double tolerance() const { return settings_.gap_tolerance.value_or(settings_.tolerance); }
  const Job& job() const { return hessian_.team().job(); }

  Precision starting_precision() const {
    constexpr Index kFewVariables = 200;
    constexpr double kFinestSingleTolerance = 1e-4;
    if (hessian_.data().is_precomputed()) return Precision::kDouble;
    if (settings_.precision != Precision::kAuto) return settings_.precision;
    const bool single = problem_.size() > kFewVariables && tolerance() >= kFinestSingleTolerance &&
                        hessian_.data().suits_single_precision(hessian_.rows());
    return single ? Precision::kSingle : Precision::kDouble;
  }

  // Returns false if time runs out first.
  bool recompute(Span<const int> targets, Precision precision) {
    constexpr Index kTargetsPerCall = 4096;
    std::vector<int> sources;
    std::vector<double> weights;
    for (const int i : all_) {
      if (values_[i] == 0) continue;
      sources.push_back(i);
      weights.push_back(values_[i]);
    }
    for (Index first = 0; first < targets.size() && !sources.empty(); first += kTargetsPerCall) {
      if (first > 0 && job().out_of_grace()) return false;
      const Span<const int> part = targets.slice(first, kTargetsPerCall);
      std::vector<double> sums(part.size());
      hessian_.products(precision).multiply(sources, weights, part, sums.data());
      for (Index k = 0; k < part.size(); ++k) outputs_[part[k]] = sums[k];
    }
    return true;
  }

  // A free intercept's stiffness is about the inverse of d(sum v)/db at its least, so each multiplier step gains.
  void start_intercept() {
    constexpr Index kSampleSize = 64;
    const std::vector<int> rows = sample(kSampleSize);
    const double* diagonal = hessian_.kernel<double>().open_block(rows);
    for (Index k = 0; k < length(rows); ++k) diagonal_ += std::abs(diagonal[k]) / static_cast<double>(rows.size());
    if (!std::isfinite(diagonal_)) throw overflow_error();
    stiffness_ = problem_.kernel_offset;
    intercept_ = stiffness_ * sum_;
    if (problem_.equalities == 0) return;

    double positive = 0;
    double negative = 0;
    double weighted = 0;
    double total = 0;
    for (const int i : all_) {
      positive += problem_.upper[i];
      negative -= problem_.lower[i];
      const double weight = std::abs(values_[i]) * (1 - std::abs(values_[i]) / cost(i));
      weighted -= weight * (sign(i) * logits_[i] + outputs_[i]);
      total += weight;
    }
    // A kernel with a negative mean, as the sigmoid may have, must be lifted well clear of zero.
    double mean = 0;
    for (Index k = 0; k < length(rows); ++k) {
      const double* row = hessian_.kernel<double>().block_row(k);
      mean += std::accumulate(row, row + rows.size(), 0.0) / static_cast<double>(rows.size() * rows.size());
    }
    stiffness_ = diagonal_ + 4 * std::max(0.0, -mean) + 4 / std::min(positive, negative);
    intercept_ = total > 0 ? weighted / total : std::log(positive / negative);
  }

  std::vector<int> sample(Index most) const {
    std::vector<int> rows;
    for (Index i = 0; i < problem_.size(); i += divide_up(problem_.size(), most)) rows.push_back(static_cast<int>(i));
    return rows;
  }

  StopReason descend(Progress& progress) {
    const std::int64_t cap = settings_.max_iterations.value_or(std::max<std::int64_t>(30'000'000, 3000 * length(all_)));
    for (bool is_first = true;; is_first = false) {
      const Survey found = survey();
      progress.converge(found.violation, tolerance(), steps_);
      const bool met = is_met(found);
      if (met || has_stalled(found)) {
        if (const std::optional<StopReason> reason = unshrink_and_check(met)) return *reason;
        continue;
      }
      if (steps_ >= cap) return StopReason::kMaxIterations;
      if (is_first ? job().out_of_grace() && job().iterations() > 0 : job().out_of_time()) {
        return StopReason::kTimeLimit;
      }
      // The multiplier moves once the variables have less to gain than it has.
      if (intercept_error() * sum_ >= found.best_gain) intercept_ += intercept_error();
      run_round(cap);
    }
  }

  bool is_met(const Survey& found) const {
    if (!settings_.gap_tolerance) return found.violation <= tolerance();
    const Measures measured = measure();
    return measured.gap + intercept_error() * sum_ <= tolerance() * std::abs(measured.objective);
  }

  bool has_stalled(const Survey& found) {
    constexpr Index kPatience = 200;
    // The square of some hundreds of rounding errors.
    constexpr double kNoise = 1e-26;
    double largest = 0;
    for (const double value : values_) largest = std::max(largest, std::abs(value));
    const double least_gain = kNoise * largest * (1 + (diagonal_ + stiffness_) * largest);
    const bool advanced = found.violation < least_violation_ || found.best_gain > least_gain;
    least_violation_ = std::min(least_violation_, found.violation);
    idle_rounds_ = advanced ? 0 : idle_rounds_ + 1;
    return idle_rounds_ > kPatience + length(all_) / capacity_;
  }

  // Measures the rounding error of a sample. Returns why to stop, unless the solve goes on in double precision.
  std::optional<StopReason> unshrink_and_check(bool met) {
    constexpr Index kSampleSize = 64;
    constexpr double kHarmlessError = 1.0 / 8;
    const std::vector<int> rows = sample(kSampleSize);
    const std::vector<double> running = outputs_;
    recompute(rows, Precision::kDouble);
    double error = 0;
    for (const int i : rows) error = std::max(error, std::abs(outputs_[i] - running[i]));
    outputs_ = running;
    if (met && error <= kHarmlessError * tolerance()) return StopReason::kConverged;

    if (!recompute(all_, Precision::kDouble)) return StopReason::kTimeLimit;
    if (is_met(survey())) return StopReason::kConverged;
    if (!met || ++checks_ == kMostChecks || settings_.precision == Precision::kSingle) return StopReason::kStalled;
    precision_ = Precision::kDouble;
    hessian_.release_single();
    least_violation_ = HUGE_VAL;
    return std::nullopt;
  }

  // Rates every variable. One counts as met if its probability is right, and its change too small to move any
  // output even if all were like it.
  Survey survey() {
    constexpr Index kVariablesPerTask = 2048;
    constexpr double kOperationsPerVariable = 100;
    const double curvature = diagonal_ + stiffness_;
    const double reach = curvature * static_cast<double>(all_.size());
    const double threshold = settings_.gap_tolerance ? 0 : tolerance() / 2;
    std::vector<Survey> parts(divide_up(length(all_), kVariablesPerTask));
    const Team team = hessian_.team().for_work(kOperationsPerVariable * static_cast<double>(all_.size()));
    team.for_ranges(length(all_), kVariablesPerTask, [&](Index first, Index count, int /*worker*/) {
      Survey& part = parts[first / kVariablesPerTask];
      for (auto i = static_cast<int>(first); i < first + count; ++i) {
        if (!std::isfinite(margin(i))) throw overflow_error();
        const double slope = std::abs(logits_[i] + margin(i));
        const double change = std::abs(cost(i) * sigmoid(-margin(i)) - std::abs(values_[i]));
        const double violation = std::min(slope, std::max(reach, 1 / cost(i)) * change);
        const double gain = slope > 0 ? slope * change / (1 + curvature * change / slope) : 0;
        candidates_[i] = {violation > threshold, sign(i) * (logits_[i] + margin(i)) < 0,
                          std::sqrt(gain) / exponential_draw(i), i};
        part.violation = std::max(part.violation, violation);
        if (violation > threshold) part.best_gain = std::max(part.best_gain, gain);
      }
    });
    Survey whole{std::abs(intercept_error()), 0};
    for (const Survey& part : parts) {
      whole = {std::max(whole.violation, part.violation), std::max(whole.best_gain, part.best_gain)};
    }
    return whole;
  }

  // With a free intercept the objective is the Lagrangian, whose error is of second order in sum v.
  Measures measure() const {
    Measures measured{intercept_ * sum_ * (problem_.equalities > 0 ? 1 : 0.5), 0};
    for (const int i : all_) {
      const double p = std::abs(values_[i]) / cost(i);
      const double entropy = p > 0 && p < 1 ? p * std::log(p) + (1 - p) * std::log1p(-p) : 0;
      measured.objective += values_[i] * outputs_[i] / 2 + cost(i) * entropy;
      measured.gap += cost(i) * std::max(0.0, softplus(-margin(i)) + p * margin(i) + entropy);
    }
    return measured;
  }

  // Half that would rise and half that would fall: variables that all push one way can barely move together.
  std::vector<int> choose() {
    const auto falling =
        std::partition(candidates_.begin(), candidates_.end(), [](const Candidate& each) { return each.rises; });
    const Index rising =
        std::min(falling - candidates_.begin(), std::max(capacity_ / 2, capacity_ - (candidates_.end() - falling)));
    std::vector<int> members;
    const auto take = [&](auto first, auto end, Index count) {
      std::nth_element(first, first + count, end);
      for (Index k = 0; k < count; ++k) members.push_back(first[k].variable);
    };
    take(candidates_.begin(), falling, rising);
    take(falling, candidates_.end(), capacity_ - rising);
    std::sort(members.begin(), members.end());
    return members;
  }

  void run_round(std::int64_t cap) {
    const std::vector<int> members = choose();
    std::vector<double> changes(capacity_);
    for (Index k = 0; k < capacity_; ++k) changes[k] = -values_[members[k]];
    if (precision_ == Precision::kSingle) {
      solve_block(hessian_.kernel<float>(), members, cap);
    } else {
      solve_block(hessian_.kernel<double>(), members, cap);
    }
    for (Index k = 0; k < capacity_; ++k) changes[k] += values_[members[k]];
    hessian_.products(precision_).multiply_recurring(members, changes, all_, outputs_.data());
    sum_ = std::accumulate(values_.begin(), values_.end(), 0.0);
  }

  // Sweeps, each in a new order, until one gains little beside the first.
  template <typename T>
  void solve_block(KernelMatrix<T>& kernel, Span<const int> members, std::int64_t cap) {
    constexpr int kMostSweeps = 30;
    constexpr double kLeastShareOfGain = 0.01;
    const T* diagonal = kernel.open_block(members);
    kernel.expect_rows(consecutive(0, capacity_));
    std::vector<const T*> rows;
    for (Index k = 0; k < capacity_; ++k) {
      T* row = kernel.block_row(k);
      row[k] = diagonal[k];
      rows.push_back(row);
    }
    // What the block's steps have added to its outputs.
    std::vector<T> added(capacity_);
    std::vector<int> order = consecutive(0, capacity_);
    double first_gain = 0;
    for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
      job().throw_if_cancelled();
      shuffle(order);
      double gain = 0;
      for (const int k : order) {
        if (steps_ >= cap) return;
        const int i = members[k];
        const double present = margin(i) + sign(i) * added[k];
        const double slope = sign(i) * (logits_[i] + present);
        const double change = step(i, present, std::max(0.0, diagonal[k] + stiffness_));
        gain -= change * std::clamp(slope, -1.0, 1.0);
        const T* row = rows[k];
        const auto factor = static_cast<T>(change);
        for (Index j = 0; j < capacity_; ++j) added[j] += factor * row[j];
      }
      if (sweep == 0) first_gain = gain;
      if (!(gain > kLeastShareOfGain * first_gain)) return;
    }
  }

  // Minimises along one variable, and returns its change.
  double step(int i, double margin, double curvature) {
    logits_[i] = solve_logit(margin - curvature * std::abs(values_[i]), curvature * cost(i), logits_[i]);
    const double before = values_[i];
    values_[i] = sign(i) * cost(i) * sigmoid(logits_[i]);
    intercept_ += stiffness_ * (values_[i] - before);
    ++steps_;
    return values_[i] - before;
  }

  // Each round has its own.
  double exponential_draw(int i) const {
    return -std::log((scatter(static_cast<int>(scatter(i) + draws_)) + 0.5) * 0x1p-32);
  }

  void shuffle(std::vector<int>& order) {
    for (Index k = length(order) - 1; k > 0; --k) {
      const std::uint64_t draw = scatter(static_cast<int>(++draws_));
      std::swap(order[k], order[(draw * (k + 1)) >> 32U]);
    }
  }

  static constexpr int kMostChecks = 5;

  const DualProblem& problem_;
  const DualSettings& settings_;
  Hessian& hessian_;
  Span<double> values_;
  std::vector<int> all_ = consecutive(0, problem_.size());
  std::vector<double> logits_ = std::vector<double>(all_.size());
  // Kv, without the intercept.
  std::vector<double> outputs_ = std::vector<double>(all_.size());
  std::vector<Candidate> candidates_ = std::vector<Candidate>(all_.size());
  Index capacity_ = working_set_size(problem_.size(), settings_);
  Precision precision_ = starting_precision();
  double sum_ = 0;
  double intercept_ = 0;
  double stiffness_ = 0;
  // The kernel's mean diagonal, from a sample.
  double diagonal_ = 0;
  std::int64_t steps_ = 0;
  std::uint32_t draws_ = settings_.seed;
  double least_violation_ = HUGE_VAL;
  Index idle_rounds_ = 0;
  int checks_ = 0;
};

}  // namespace

void solve_logistic(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                    DualSolution& solution) {
  solution.solver = "coordinate";
  Logistic(problem, settings, hessian, solution.values).solve(progress, solution);
}

double logistic_bytes(Index variables, double values_per_row, const DualSettings& settings) {
  constexpr double kBytesPerVariable = 80;
  constexpr double kBytesPerPackedValue = 24;
  const auto members = static_cast<double>(working_set_size(variables, settings));
  const double cached_rows = values_per_row >= kLeastCachedValues ? RowCache<double>::kOwnRows : 0;
  return static_cast<double>(variables) * (kBytesPerVariable + sizeof(double) * cached_rows) +
         members * (sizeof(double) * members + kBytesPerPackedValue * values_per_row);
}

}  // namespace widemargin
