#include "dual/pairs.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "dual/block_smo/block_solver.h"
#include "dual/sigmoid.h"
#include "dual/solvers.h"

namespace widemargin {
namespace {

// Most pairs are easy, and are solved as one block of SMO with no measuring of errors, which would cost as much as the
// solve. The result stands if the rounding errors would be harmless even if all fell the same way.
struct FirstTry {
  Precision precision = Precision::kDouble;
  // The most that the sizes of the variables may add up to. Zero rules the try out.
  double reach = 0;
};

FirstTry plan_first_try(const PairBatch& batch, const DataSet& data, const DualProblem& problem) {
  // These two are as in block SMO.
  constexpr double kHarmlessError = 1.0 / 8;
  constexpr double kDoubleRounding = 1e4 * std::numeric_limits<double>::epsilon();
  // Few solutions are smaller than this.
  constexpr double kLeastUsefulReach = 8;
  const DualSettings& settings = batch.settings;
  if (settings.gap_tolerance || settings.options.number("workingSetSize") || problem.kernel_offset != 0 ||
      batch.data.kernel.activation == Activation::kPower || !data.suits_single_precision(batch.classes.rows)) {
    return {};
  }
  double scale = 1;
  for (const int row : batch.classes.rows) scale = std::max(scale, data.magnitude(row));
  const double allowed = kHarmlessError * settings.tolerance / scale;
  const double single_rounding = std::numeric_limits<float>::epsilon() * (2 + std::sqrt(data.values_per_row()) / 8);
  if (data.values_per_row() >= kLeastCachedValues && allowed >= kLeastUsefulReach * single_rounding) {
    return {Precision::kSingle, allowed / single_rounding};
  }
  return {Precision::kDouble, allowed / kDoubleRounding};
}

// What the threads of a batch have in common.
struct Shared {
  Shared(const PairBatch& batch, const Team& team)
      : data(batch.data, batch.classes.rows, batch.settings.precision, team),
        places(batch.data.rows.rows),
        most_rows(batch.most_rows()),
        singles(batch.classes.count()),
        doubles(batch.classes.count()) {
    for (int c = 0; c < batch.classes.count(); ++c) {
      int place = 0;
      for (const int row : batch.classes.rows_of(c)) places[row] = place++;
    }
  }

  DataSet data;
  // The place of each row within its class.
  std::vector<int> places;
  Index most_rows;
  OwnValues<float> singles;
  OwnValues<double> doubles;
  FirstTry first_try;
};

// One thread's solver. It keeps the last solution, and the kernel matrix for further problems of the same pair.
class PairSolver {
 public:
  PairSolver(const PairBatch& batch, Shared& shared, const Team& team)
      : batch_(batch),
        shared_(shared),
        team_(team.narrowed(1)),
        singles_(shared.data, batch.classes, shared.singles, shared.most_rows, team_),
        doubles_(shared.data, batch.classes, shared.doubles, shared.most_rows, team_),
        zeros_(shared.most_rows),
        values_(shared.most_rows),
        variables_(consecutive(0, shared.most_rows)) {}

  void turn_to(Index pair) {
    sides_ = {batch_.sides[2 * pair], batch_.sides[2 * pair + 1]};
    loaded_ = Precision::kAuto;
  }

  // `share` is this solve's part of the job.
  const DualSolution& solve(const ClassProblem& source, double share) {
    cut_out(source);
    Progress progress(team_.job(), share);
    if (shared_.first_try.reach > 0 && try_one_block()) {
      progress.reach(1, solution_.outcome.iterations);
    } else {
      Hessian hessian = begin(Precision::kDouble);
      solver_.solve(problem_, batch_.settings, hessian, progress, solution_);
    }
    solver_names_.insert(solution_.solver);
    const double total = std::accumulate(solution_.values.begin(), solution_.values.end(), 0.0);
    intercept_ = problem_.equalities > 0 ? solution_.multipliers[0] : 0 + problem_.kernel_offset * total;
    if (!std::isfinite(intercept_ + total)) throw overflow_error();
    return solution_;
  }

  int side(int number) const { return sides_[number]; }
  double intercept() const { return intercept_; }
  // The last machine's value at a row of the negative (0) or the positive (1) class.
  double value_at(int side, int row) const {
    const Index place = place_of(side, row);
    return intercept_ + (loaded_ == Precision::kSingle ? product(singles_.row(place)) : product(doubles_.row(place)));
  }
  const std::set<const char*>& solver_names() const { return solver_names_; }

 private:
  int place_of(int side, int row) const {
    return shared_.places[row] + (side == 0 ? 0 : static_cast<int>(batch_.classes.size_of(sides_[0])));
  }

  template <typename T>
  double product(const T* row) const {
    double sum = 0;
    for (Index i = 0; i < length(places_); ++i) sum += values_[i] * row[places_[i]];
    return sum;
  }

  // The variables of the negative class are the mirror images of those in the source.
  void cut_out(const ClassProblem& source) {
    const DualProblem& whole = source.whole;
    places_.clear();
    for (std::vector<double>* list : {&linear_, &lower_, &upper_, &shifts_}) list->clear();
    for (int side = 0; side < 2; ++side) {
      for (int i = source.classes.starts[sides_[side]]; i < source.classes.starts[sides_[side] + 1]; ++i) {
        places_.push_back(place_of(side, whole.rows[i]));
        linear_.push_back(side == 0 ? -whole.linear[i] : whole.linear[i]);
        lower_.push_back(side == 0 ? -whole.upper[i] : 0);
        upper_.push_back(side == 0 ? 0 : whole.upper[i]);
        if (!whole.diagonal_shift.empty()) shifts_.push_back(whole.diagonal_shift[i]);
      }
    }
    problem_ = whole;
    problem_.rows = places_;
    problem_.linear = linear_;
    problem_.lower = lower_;
    problem_.upper = upper_;
    problem_.diagonal_shift = shifts_;
    problem_.start = {zeros_.data(), problem_.size()};
  }

  // Clears the solution, and brings the pair's kernel matrix in this precision.
  Hessian begin(Precision precision) {
    solution_ = {};
    solution_.values = {values_.data(), problem_.size()};
    const auto load = [&](auto& matrix) {
      if (std::exchange(loaded_, precision) != precision) matrix.load(sides_[0], sides_[1]);
      return Hessian(matrix.data(), problem_.rows, team_);
    };
    if (precision == Precision::kSingle) return load(singles_);
    shared_.data.keep_double_points(team_);
    return load(doubles_);
  }

  bool try_one_block() {
    constexpr double kPastTolerance = 0.7;
    // A harder problem is left to the whole solver, where the active-set method can take over.
    constexpr std::int64_t kStepsPerRow = 50;
    const DualSettings& settings = batch_.settings;
    // A pair that one fold has turned to double precision stays there.
    Hessian hessian = begin(loaded_ == Precision::kDouble ? loaded_ : shared_.first_try.precision);
    Iterate iterate(problem_, solution_.values);
    const Span<const int> all(variables_.data(), problem_.size());
    const Extremes start = iterate.extremes(all);
    const std::int64_t most_steps = std::min(settings.max_iterations.value_or(INT64_MAX), kStepsPerRow * all.size());
    BlockSolver<double> block(iterate, hessian);
    const BlockResult result =
        block.solve(all, start, {kPastTolerance * settings.tolerance / start.violation(), most_steps});
    block.update_gradient(iterate.gradient());
    double size = 0;
    for (const auto& [variable, value] : result.moves) {
      iterate.set_value(variable, value);
      size += std::abs(value);
    }
    iterate.report(all, true, solution_);
    solution_.solver = "block-smo";
    Outcome& outcome = solution_.outcome;
    outcome.stop_reason = StopReason::kConverged;
    outcome.iterations = result.steps;
    outcome.precision = loaded_;
    return outcome.kkt_violation <= settings.tolerance && size <= shared_.first_try.reach;
  }

  const PairBatch& batch_;
  Shared& shared_;
  Team team_;
  const DualSolver& solver_ = dual_solver(batch_.settings.solver);
  PairMatrix<float> singles_;
  PairMatrix<double> doubles_;
  // Which matrix holds the present pair: neither, if it is kAuto.
  Precision loaded_ = Precision::kAuto;
  std::array<int, 2> sides_{};
  std::vector<int> places_;
  std::vector<double> linear_;
  std::vector<double> lower_;
  std::vector<double> upper_;
  std::vector<double> shifts_;
  std::vector<double> zeros_;
  std::vector<double> values_;
  std::vector<int> variables_;
  DualProblem problem_;
  DualSolution solution_;
  double intercept_ = 0;
  std::set<const char*> solver_names_;
};

void write_outcome(const Outcome& outcome, double* numbers) {
  const std::array<double, PairBatch::kOutcomeSize> all{
      static_cast<double>(outcome.stop_reason), static_cast<double>(outcome.iterations),
      outcome.objective.value_or(NAN),          outcome.kkt_violation.value_or(NAN),
      outcome.duality_gap.value_or(NAN),        static_cast<double>(outcome.precision)};
  std::copy(all.begin(), all.end(), numbers);
}

// Calls visit(pair, solver), which returns the pair's outcome, for each pair that the time limit leaves room for.
template <typename Visit>
std::set<std::string> visit_pairs(const PairBatch& batch, const DualProblem& typical, const Team& team,
                                  const Visit& visit) {
  constexpr Index kMostPairsPerTask = 16;
  constexpr Index kTasksPerThread = 8;
  Shared shared(batch, team);
  shared.first_try = plan_first_try(batch, shared.data, typical);
  MemoryLoan loan;
  std::vector<std::unique_ptr<PairSolver>> solvers;
  const double bytes = batch.least_bytes();
  while (solvers.empty() || (length(solvers) < team.width() && loan.try_add(bytes, team.job()))) {
    solvers.push_back(std::make_unique<PairSolver>(batch, shared, team));
  }
  Outcome not_started;
  not_started.stop_reason = StopReason::kTimeLimit;
  const Index grain = std::clamp<Index>(batch.size() / (kTasksPerThread * length(solvers)), 1, kMostPairsPerTask);
  const Team workers = team.narrowed(static_cast<int>(solvers.size()));
  workers.for_ranges(batch.size(), grain, [&](Index first, Index count, int id) {
    for (Index pair = first; pair < first + count; ++pair) {
      team.job().throw_if_cancelled();
      const bool is_late = team.job().out_of_grace() && team.job().iterations() > 0;
      solvers[id]->turn_to(pair);
      write_outcome(is_late ? not_started : visit(pair, *solvers[id]), &batch.outcomes[pair * PairBatch::kOutcomeSize]);
    }
  });
  std::set<std::string> names;
  for (const auto& solver : solvers) names.insert(solver->solver_names().begin(), solver->solver_names().end());
  return names;
}

}  // namespace

Index PairBatch::most_rows() const {
  Index most = 0;
  for (Index pair = 0; pair < size(); ++pair) most = std::max(most, rows_of(pair));
  return most;
}

double PairBatch::least_bytes() const {
  // The matrix in both precisions, and the values of a class that could not be kept.
  constexpr double kBytesPerValue = 20;
  const Index rows = most_rows();
  return dual_solver(settings.solver).bytes(rows, data.rows.stored_per_row(), settings) +
         kBytesPerValue * static_cast<double>(rows * rows);
}

std::set<std::string> PairBatch::solve(const ClassProblem& problem, const PairMachines& machines,
                                       const Team& team) const {
  std::vector<Index> starts(size() + 1);
  for (Index pair = 0; pair < size(); ++pair) starts[pair + 1] = starts[pair] + rows_of(pair);
  std::vector<int> counts(size());
  auto names = visit_pairs(*this, problem.whole, team, [&](Index pair, PairSolver& solver) {
    const DualSolution& solution = solver.solve(problem, 1 / static_cast<double>(size()));
    const double* value = solution.values.data();
    Index end = starts[pair];
    for (int side = 0; side < 2; ++side) {
      for (const int row : classes.rows_of(solver.side(side))) {
        machines.rows[end] = row;
        machines.coefficients[end] = *value;
        end += *value++ != 0 ? 1 : 0;
      }
    }
    counts[pair] = static_cast<int>(end - starts[pair]);
    machines.intercepts[pair] = solver.intercept();
    return solution.outcome;
  });
  int end = 0;
  for (Index pair = 0; pair < size(); ++pair) {
    for (Index k = starts[pair]; k < starts[pair] + counts[pair]; ++k, ++end) {
      machines.rows[end] = machines.rows[k];
      machines.coefficients[end] = machines.coefficients[k];
    }
    machines.ends[pair] = end;
  }
  return names;
}

// src/fit/calibration.ts explains the gap, and the limit that it puts on the slope.
void PairBatch::calibrate(const CalibrationFolds& folds, const PairSigmoids& sigmoids, const Team& team) const {
  constexpr double kSpareRows = 20;
  const Index fold_count = length(folds.problems);
  visit_pairs(*this, folds.problems.front().whole, team, [&](Index pair, PairSolver& solver) {
    std::vector<SigmoidSample> samples;
    samples.reserve(folds.held.size_of(solver.side(0)) + folds.held.size_of(solver.side(1)));
    Outcome worst;
    double gap = 0;
    for (Index fold = 0; fold < fold_count; ++fold) {
      const Outcome& outcome = solver.solve(folds.problems[fold], 1 / static_cast<double>(size() * fold_count)).outcome;
      if (fold == 0 || outcome.stop_reason != StopReason::kConverged) worst = outcome;
      for (int side = 0; side < 2; ++side) {
        const Index start = folds.held.starts[solver.side(side)];
        const Index each = folds.held.size_of(solver.side(side)) / fold_count;
        for (Index k = start + fold * each; k < start + (fold + 1) * each; ++k) {
          samples.push_back({solver.value_at(side, folds.held.rows[k]), folds.held_weights[k], side == 1});
        }
        const double trained_on = solver.value_at(side, folds.held.rows[start + (fold + 1) % fold_count * each]);
        gap += (side == 0 ? -trained_on : trained_on) / static_cast<double>(fold_count);
      }
    }
    const auto count = static_cast<double>(rows_of(pair));
    const Sigmoid sigmoid = fit_sigmoid(samples, count, (count + kSpareRows) / std::abs(gap));
    sigmoids.slopes[pair] = sigmoid.slope;
    sigmoids.offsets[pair] = sigmoid.offset;
    return worst;
  });
}

}  // namespace widemargin
