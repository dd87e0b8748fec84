// Dual coordinate descent and Newton's method each crawl on some problems that the other solves quickly, and the shape
// of the data does not tell which. So both keep their own iterates and take turns, until one has converged.
//
// Coordinate descent converges at a steady rate, so its cost can be forecast, whereas Newton's method ends suddenly.
// Newton's method therefore runs until it has cost as much as that forecast. Turns are measured in passes over the
// rows and never by the clock, so the answer does not depend on the machine or the threads.
#include "primal/dual_coordinates.h"

namespace widemargin {
namespace {

// What Newton's method takes on a problem of middling condition.
constexpr double kUsualNewtonPasses = 100;
// Coordinate descent needs this many passes for a forecast, and this share of the other's work to revise a bad one.
constexpr double kTrialPasses = 12;
constexpr double kLeastShare = 0.125;
// Newton's test is the stricter at one tolerance, so coordinate descent must go further when it stands in.
constexpr double kStricter = 0.03;

// Unwinds Newton's method when coordinate descent has ended the race.
struct Overtaken : std::exception {};

class Race {
 public:
  explicit Race(const PrimalRun& run)
      : run_(run),
        descent_leads_(run.settings.solver == PrimalSolver::kCoordinate),
        weights_(run.solution.weights.begin(), run.solution.weights.end()),
        values_(run.values.begin(), run.values.end()),
        solution_{{}, weights_},
        descent_run_{run.design, descent_settings_, run.progress,         solution_,
                     values_,    run.is_warm,       &run.solution.outcome} {
    if (!descent_leads_) descent_settings_.tolerance *= kStricter;
  }

  void solve() {
    try {
      if (descent_leads_) offer_turn();
      run_newton();
      const StopReason reason = run_.solution.outcome.stop_reason;
      // When the method of first choice stalls, rounding is the cause, and the other would do no better.
      if (reason == StopReason::kConverged || (reason == StopReason::kStalled && !descent_leads_)) return close(false);
      newton_passes_ = HUGE_VAL;
      offer_turn();
      close(descent_is_lower());
    } catch (const Overtaken&) {
      close(true);
    } catch (const OutOfTime&) {
      close(!newton_ran_ || descent_is_lower());
      throw;
    }
  }

 private:
  bool is_descents_turn() const {
    const double lead = newton_passes_ + (descent_leads_ ? 0 : -kUsualNewtonPasses);
    if (!descent_) return lead >= 0;
    return descent_->passes() < kTrialPasses + kLeastShare * lead ||
           descent_->forecast() < kUsualNewtonPasses + newton_passes_;
  }

  void offer_turn() {
    while (!descent_ended_ && is_descents_turn()) {
      if (!descent_) descent_.emplace(descent_run_);
      descent_ended_ = !descent_->advance();
      const StopReason reason = solution_.outcome.stop_reason;
      const bool is_final = reason == StopReason::kConverged || (reason == StopReason::kStalled && descent_leads_);
      if (descent_ended_ && is_final) throw Overtaken();
    }
  }

  void run_newton() {
    const double pass = run_.design.features().row_cost() * static_cast<double>(run_.design.rows());
    Design metered(run_.design.features(), run_.design.problem(), run_.design.team(), [&](double operations) {
      newton_passes_ += operations / pass;
      offer_turn();
    });
    if (descent_is_lower()) {
      std::copy(weights_.begin(), weights_.end(), run_.solution.weights.begin());
      std::copy(values_.begin(), values_.end(), run_.values.begin());
    }
    newton_ran_ = true;
    const PrimalRun run{metered, run_.settings, run_.progress, run_.solution, run_.values, true, &solution_.outcome};
    run_.settings.squared_loss ? solve_by_newton(run) : solve_by_multipliers(run);
  }

  bool descent_is_lower() {
    if (!descent_) return false;
    descent_->write_weights();
    run_.design.multiply(weights_.data(), values_.data());
    const PrimalProblem& problem = run_.design.problem();
    return primal_objective(problem, run_.settings, weights_, values_) <
           primal_objective(problem, run_.settings, run_.solution.weights, run_.values);
  }

  void close(bool takes_descent) {
    PrimalSolution& solution = run_.solution;
    const std::int64_t iterations = solution.outcome.iterations + solution_.outcome.iterations;
    if (takes_descent) {
      solution.outcome = solution_.outcome;
      if (descent_) descent_->write_weights();
      std::copy(weights_.begin(), weights_.end(), solution.weights.begin());
    }
    solution.outcome.iterations = iterations;
    solution.changed_over = takes_descent != descent_leads_;
  }

  // Newton's method works on the caller's solution, and coordinate descent on the copies below.
  const PrimalRun& run_;
  bool descent_leads_;
  std::vector<double> weights_;
  std::vector<double> values_;
  PrimalSolution solution_;
  PrimalSettings descent_settings_ = run_.settings;
  PrimalRun descent_run_;
  std::optional<DualCoordinates> descent_;
  bool descent_ended_ = false;
  bool newton_ran_ = false;
  double newton_passes_ = 0;
};

}  // namespace

void solve_by_race(const PrimalRun& run) { Race(run).solve(); }

}  // namespace widemargin
