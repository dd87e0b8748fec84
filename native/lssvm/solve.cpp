#include "lssvm/solve.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>

#include "kernel/kernel_sums.h"
#include "linalg/vectors.h"
#include "lssvm/inverses.h"
#include "lssvm/smo.h"

namespace widemargin::lssvm {
namespace {

// A recurrence cannot lower a residual by more than this before rounding parts it from the true one.
constexpr double kMostReduction = 1e-13;

double total(const double* values, Index size) { return std::accumulate(values, values + size, 0.0); }

void center(double* vectors, Index size, Index count) {
  for (double* vector = vectors; vector < vectors + count * size; vector += size) {
    const double mean = total(vector, size) / size;
    for (Index i = 0; i < size; ++i) vector[i] -= mean;
  }
}

class FunctionOperator final : public LinearOperator {
 public:
  using Function = std::function<void(const double*, Index, double*)>;

  explicit FunctionOperator(Function function) : function_(std::move(function)) {}
  void apply(const double* vectors, Index count, double* products) override { function_(vectors, count, products); }

 private:
  Function function_;
};

class SystemSolver {
 public:
  SystemSolver(const Batch& batch, const System& system, DataSet* kernel, Solution& solution, const Team& team,
               double share)
      : system_(system),
        settings_(batch.settings),
        kernel_(kernel),
        solution_(solution),
        team_(team),
        progress_(team.job(), share),
        residuals_(system.targets.size()) {
    if (batch.features) features_.emplace(*batch.features, system.rows, team);
    solution.intercepts.assign(count_, 0);
    solution.outcomes.assign(count_, {});
  }

  void run() {
    try {
      if (is_direct()) solve_directly();
      refine();
    } catch (const OutOfTime&) {
      finish_unmeasured();
    }
    if (!solution_.sensitivities.empty()) write_diagonals();
    progress_.reach(1, iterations());
  }

 private:
  bool is_direct() const { return settings_.solver == Solver::kCholesky || settings_.solver == Solver::kWoodbury; }
  double* coefficients(Index v) const { return &solution_.coefficients[v * size_]; }
  const double* targets(Index v) const { return &system_.targets[v * size_]; }
  double* residuals(Index v) { return &residuals_[v * size_]; }

  std::int64_t iterations() const {
    std::int64_t sum = 0;
    for (const Outcome& outcome : solution_.outcomes) sum += outcome.iterations;
    return sum;
  }

  std::int64_t iterations_left(Index v) const {
    constexpr std::int64_t kMostRefinements = 50;
    const std::int64_t usual = is_direct()                       ? kMostRefinements
                               : settings_.solver == Solver::kCg ? std::max<Index>(1000, 10 * size_)
                                                                 : std::max<Index>(10'000'000, 100 * size_);
    return settings_.max_iterations.value_or(usual) - solution_.outcomes[v].iterations;
  }

  // products = H vectors
  void multiply(const double* vectors, Index count, double* products) {
    if (features_) {
      std::vector<double> weights(count * features_->width());
      features_->multiply_transposed(vectors, count, weights.data());
      features_->multiply(weights.data(), count, products);
    } else {
      multiply_kernel(*kernel_, system_.rows, system_.rows, vectors, count, products, true, team_);
    }
    for (Index at = 0; at < count * size_; at += size_) {
      for (Index i = 0; i < size_; ++i) products[at + i] += vectors[at + i] / system_.costs[i];
      if (!std::isfinite(total(products + at, size_))) throw overflow_error();
    }
  }

  // Turns each M^-1 r into M^-1 (r - b), with the b that makes it sum to zero.
  void remove_intercept(double* vectors, Index count) const {
    if (!settings_.has_intercept) return;
    const double ones_total = total(solved_ones_.data(), size_);
    if (!(ones_total > 0)) throw indefinite_system();
    for (double* vector = vectors; vector < vectors + count * size_; vector += size_) {
      const double intercept = total(vector, size_) / ones_total;
      for (Index i = 0; i < size_; ++i) vector[i] -= intercept * solved_ones_[i];
    }
  }

  void solve_directly() {
    inverse_ = features_ && settings_.solver == Solver::kWoodbury
                   ? woodbury_inverse(*features_, system_.costs, team_, progress_)
                   : cholesky_inverse(*kernel_, system_, settings_.has_intercept, team_, progress_);
    std::vector<double> right_sides(system_.targets.begin(), system_.targets.end());
    if (settings_.has_intercept) {
      center(right_sides.data(), size_, count_);
      right_sides.resize((count_ + 1) * size_, 1.0);
    }
    std::vector<double> solved(right_sides.size());
    inverse_->apply(right_sides.data(), length(solved) / size_, solved.data());
    solved_ones_.assign(solved.begin() + count_ * size_, solved.end());
    remove_intercept(solved.data(), count_);
    std::copy_n(solved.begin(), count_ * size_, solution_.coefficients.begin());
    for (Outcome& outcome : solution_.outcomes) outcome.iterations = 1;
  }

  void refine() {
    std::vector<Index> open(count_);
    std::iota(open.begin(), open.end(), 0);
    for (;;) {
      update_residuals();
      open.erase(std::remove_if(open.begin(), open.end(), [&](Index v) { return judge(v); }), open.end());
      if (open.empty()) return;
      if (settings_.solver == Solver::kSmo) {
        improve_by_smo(open);
      } else {
        improve_by_cg(open);
      }
    }
  }

  void update_residuals() {
    const Span<double> all = solution_.coefficients;
    if (std::all_of(all.begin(), all.end(), [](double value) { return value == 0; })) {
      std::fill(residuals_.begin(), residuals_.end(), 0.0);
    } else {
      multiply(all.data(), count_, residuals_.data());
    }
    for (Index at = 0; at < all.size(); ++at) residuals_[at] = system_.targets[at] - residuals_[at];
  }

  // Measures one vector's solution, and returns whether it is finished.
  bool judge(Index v) {
    Outcome& outcome = solution_.outcomes[v];
    const double* residual = residuals(v);
    const auto [lowest, highest] = std::minmax_element(residual, residual + size_);
    const double violation = violation_of(*lowest, *highest, settings_);
    const double earlier = outcome.kkt_violation.value_or(HUGE_VAL);
    // The best intercept for these coefficients.
    const double* costs = system_.costs.data();
    const double intercept = settings_.has_intercept ? inner_product(costs, residual, size_) / total(costs, size_) : 0;
    double gap = 0;
    for (Index i = 0; i < size_; ++i) gap += costs[i] * (residual[i] - intercept) * (residual[i] - intercept) / 2;
    solution_.intercepts[v] = intercept;
    outcome.kkt_violation = violation;
    outcome.duality_gap = gap;
    outcome.objective =
        -(inner_product(targets(v), coefficients(v), size_) + inner_product(residual, coefficients(v), size_)) / 2;

    if (violation <= settings_.tolerance) {
      outcome.stop_reason = StopReason::kConverged;
    } else if (team_.job().out_of_time()) {
      outcome.stop_reason = StopReason::kTimeLimit;
    } else if (iterations_left(v) <= 0) {
      const bool is_rounding = is_direct() && !settings_.max_iterations;
      outcome.stop_reason = is_rounding ? StopReason::kStalled : StopReason::kMaxIterations;
    } else if (violation < earlier / 2) {
      return false;
    }
    return true;
  }

  void improve_by_smo(const std::vector<Index>& open) {
    if (!smo_) smo_ = std::make_unique<Smo>(*kernel_, system_, settings_, team_);
    for (const Index v : open) {
      const auto [lowest, highest] = std::minmax_element(residuals(v), residuals(v) + size_);
      const double largest = std::max(*highest, -*lowest);
      const double tolerance = std::max(settings_.tolerance, kMostReduction * largest);
      const auto watch = [&, before = iterations()](double violation, std::int64_t steps) {
        const double done = std::clamp(std::log(largest / violation) / std::log(2 * largest / tolerance), 0.0, 1.0);
        progress_.reach((v + done) / count_, before + steps);
      };
      solution_.outcomes[v].iterations +=
          smo_->improve(residuals(v), coefficients(v), tolerance, iterations_left(v), watch).iterations;
    }
  }

  void choose_preconditioner() {
    const Index rank = std::min(settings_.preconditioner_rank, size_ / 4);
    inverse_ = rank == 0 ? ridge_inverse(system_.costs) : nystrom_inverse(*kernel_, system_, rank, team_);
    if (!settings_.has_intercept) return;
    solved_ones_.resize(size_);
    inverse_->apply(std::vector<double>(size_, 1.0).data(), 1, solved_ones_.data());
  }

  // With an intercept the residuals are centered and the directions sum to zero, which is conjugate gradients within
  // the plane of the equality (Gould, Hribar and Nocedal, 2001).
  void improve_by_cg(const std::vector<Index>& open) {
    if (!inverse_) choose_preconditioner();
    const Index count = length(open);
    FunctionOperator matrix([&](const double* vectors, Index live, double* products) {
      multiply(vectors, live, products);
      // A direct solver has already proved the matrix definite, so what it meets here is rounding.
      for (Index at = 0; at < live * size_ && !is_direct(); at += size_) {
        if (inner_product(vectors + at, products + at, size_) < 0) throw indefinite_system();
      }
      if (settings_.has_intercept) center(products, size_, live);
    });
    FunctionOperator preconditioner([&](const double* vectors, Index live, double* products) {
      constexpr Index kVectorsAtOnce = 32;
      for (Index first = 0; first < live; first += kVectorsAtOnce) {
        if (!is_direct() && team_.job().out_of_grace()) throw OutOfTime();
        inverse_->apply(vectors + first * size_, std::min(kVectorsAtOnce, live - first), products + first * size_);
      }
      remove_intercept(products, live);
    });
    std::vector<double> right_sides;
    for (const Index v : open) right_sides.insert(right_sides.end(), residuals(v), residuals(v) + size_);
    // Twice, because the rounding error of a large mean may be as large as what is left.
    for (int pass = 0; pass < 2 && settings_.has_intercept; ++pass) center(right_sides.data(), size_, count);

    std::vector<CgResult> results(count, {StopReason::kTimeLimit, 0});
    CgSettings settings;
    settings.relative_tolerance = kMostReduction;
    settings.absolute_tolerance = settings_.tolerance / 2;
    settings.preconditioner = &preconditioner;
    settings.max_iterations = iterations_left(open.front());
    for (const Index v : open) settings.max_iterations = std::min(settings.max_iterations, iterations_left(v));
    settings.on_iteration = [&, before = iterations()](double excess, std::int64_t done) {
      for (CgResult& result : results) result.iterations = done;
      progress_.converge(excess, 1, before + done);
    };
    std::vector<double> changes(right_sides.size());
    const auto keep_changes = [&] {
      for (Index k = 0; k < count; ++k) {
        for (Index i = 0; i < size_; ++i) coefficients(open[k])[i] += changes[k * size_ + i];
        solution_.outcomes[open[k]].iterations += results[k].iterations;
      }
    };
    try {
      results =
          ConjugateGradients().solve(matrix, size_, count, right_sides.data(), changes.data(), settings, team_.job());
    } catch (const OutOfTime&) {
      keep_changes();
      throw;
    }
    keep_changes();
  }

  // With no time for a pass over K, the intercept is the mean error of a few rows.
  void finish_unmeasured() {
    constexpr Index kSampledRows = 192;
    const std::vector<int> places = spaced_places(size_, kSampledRows);
    std::vector<int> rows = places;
    for (int& row : rows) row = system_.rows[row];
    std::vector<double> values(count_ * length(rows));
    // With explicit features only a factorisation is ever interrupted, and the coefficients are still zero.
    if (settings_.has_intercept && !features_) {
      multiply_kernel(*kernel_, rows, system_.rows, solution_.coefficients.data(), count_, values.data(), false, team_);
    }
    for (Index v = 0; v < count_; ++v) {
      Outcome& outcome = solution_.outcomes[v];
      if (outcome.stop_reason == StopReason::kConverged) continue;
      outcome = {StopReason::kTimeLimit, outcome.iterations, {}, {}, {}};
      double error = 0;
      for (Index k = 0; k < length(rows); ++k) error += targets(v)[places[k]] - values[v * length(rows) + k];
      solution_.intercepts[v] = settings_.has_intercept ? error / length(rows) : 0;
    }
  }

  void write_diagonals() {
    const std::vector<double> diagonal = inverse_->diagonal();
    std::copy(diagonal.begin(), diagonal.end(), solution_.sensitivities.begin());
    const double ones_total = total(solved_ones_.data(), length(solved_ones_));
    for (Index i = 0; i < length(solved_ones_); ++i) {
      solution_.sensitivities[i] -= solved_ones_[i] * (solved_ones_[i] / ones_total);
    }
    const std::vector<double> own_values = kernel_diagonal(*kernel_, system_.rows, team_);
    std::copy(own_values.begin(), own_values.end(), solution_.kernel_diagonal.begin());
  }

  const System& system_;
  const Settings& settings_;
  Index size_ = system_.size();
  Index count_ = system_.count();
  // Null where explicit features do all the work.
  DataSet* kernel_;
  std::optional<ScaledRows> features_;
  Solution& solution_;
  Team team_;
  Progress progress_;
  // y - H a
  std::vector<double> residuals_;
  // M^-1, which is H^-1 or an approximation, and M^-1 1 if there is an intercept.
  std::unique_ptr<Inverse> inverse_;
  std::vector<double> solved_ones_;
  std::unique_ptr<Smo> smo_;
};

}  // namespace

void solve(const Batch& batch, std::vector<Solution>& solutions, const Team& team) {
  const Solver solver = batch.settings.solver;
  const bool features_suffice =
      batch.features && (solver == Solver::kWoodbury || solver == Solver::kCg) && solutions[0].kernel_diagonal.empty();
  const auto kernel =
      features_suffice ? nullptr : std::make_unique<DataSet>(batch.data, batch.used_rows, Precision::kDouble, team);
  if (kernel) kernel->keep_double_points(team);
  for (Index k = 0; k < length(batch.systems); ++k) {
    SystemSolver(batch, batch.systems[k], kernel.get(), solutions[k], team, 1.0 / length(batch.systems)).run();
  }
}

}  // namespace widemargin::lssvm
