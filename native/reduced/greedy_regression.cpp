#include "reduced/greedy_regression.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "kernel/kernel_block.h"
#include "linalg/cholesky.h"
#include "linalg/vectors.h"

namespace widemargin {
namespace {

constexpr Index kCandidates = 100;
constexpr Index kRowsPerTask = 4 * kTargetsPerCall;
// A row with less than this share of its own kernel value unexplained lies in the span of those chosen.
constexpr double kLeastUnexplained = 1e-8;
constexpr int kNobody = -1;

// For each candidate's kernel column: its product with the loss's slopes, and its squared length.
struct ColumnSums {
  std::array<double, kCandidates> slopes{};
  std::array<double, kCandidates> squares{};
};

class Selection {
 public:
  Selection(const GreedyProblem& problem, const Team& team)
      : problem_(problem),
        team_(team),
        data_(problem.data, problem.rows, Precision::kDouble, team),
        diagonal_(kernel_diagonal(data_, problem.rows, team)),
        unexplained_(diagonal_),
        length_weights_(problem.huber.weights.begin(), problem.huber.weights.end()),
        fit_(problem.huber, team) {
    data_.keep_double_points(team);
  }

  HuberFit& fit() { return fit_; }

  bool spans_rows() const {
    for (int i = 0; i < rows(); ++i) {
      if (is_new(i)) return false;
    }
    return true;
  }

  // Nobody if all rows outside the span are within the tube: the fit is then the optimum over every row.
  int choose() {
    int best = steepest_new_row();
    if (best == kNobody) return best;
    const std::vector<int> candidates = draw();
    const ColumnSums sums = sum_columns(candidates);
    double best_score = 0;
    for (Index c = 0; c < length(candidates); ++c) {
      const double slope = sums.slopes[c] + 2 * problem_.huber.ridge * fit_.output(candidates[c]);
      const double score = slope / sums.squares[c] * slope;
      if (!std::isfinite(sums.squares[c])) throw overflow_error();
      if (score > best_score) {
        best_score = score;
        best = candidates[c];
      }
    }
    return best;
  }

  void add(int chosen) {
    Buffer<double> column(rows());
    for_each_row({&chosen, 1}, [&](Index i, const double* values) { column[i] = *values; });
    std::vector<double> factors(fit_.size());
    for (Index k = 0; k < fit_.size(); ++k) factors[k] = -fit_.column(k)[chosen];
    fit_.add_product(factors, column.data());
    const double pivot = std::sqrt(unexplained_[chosen]);
    for (Index i = 0; i < rows(); ++i) {
      column[i] /= pivot;
      unexplained_[i] -= column[i] * column[i];
    }
    column[chosen] = pivot;
    unexplained_[chosen] = 0;
    length_weights_[chosen] += 1;
    fit_.add_column(std::move(column));
  }

  // The factor's rows at the chosen positions are a triangle L, and w = L'beta.
  std::vector<double> coefficients(const std::vector<int>& positions) const {
    std::vector<double> beta(positions.size());
    for (Index k = length(beta) - 1; k >= 0; --k) {
      double rest = fit_.weight(k);
      for (Index j = k + 1; j < length(beta); ++j) rest -= fit_.column(k)[positions[j]] * beta[j];
      beta[k] = rest / fit_.column(k)[positions[k]];
    }
    return beta;
  }

 private:
  Index rows() const { return problem_.rows.size(); }
  bool is_new(int i) const { return unexplained_[i] > kLeastUnexplained * std::abs(diagonal_[i]); }

  int steepest_new_row() const {
    int steepest = kNobody;
    double most = 0;
    for (int i = 0; i < rows(); ++i) {
      if (const double slope = std::abs(fit_.slope(i)); slope > most && is_new(i)) {
        most = slope;
        steepest = i;
      }
    }
    return steepest;
  }

  std::vector<int> draw() {
    std::vector<int> candidates;
    for (Index seen = 0; seen < rows() && length(candidates) < kCandidates; ++seen) {
      if (is_new(problem_.order[turn_])) candidates.push_back(problem_.order[turn_]);
      turn_ = (turn_ + 1) % rows();
    }
    return candidates;
  }

  // Calls visit(i, values) with each row's kernel values at these positions. One thread takes each kRowsPerTask rows.
  template <typename Visit>
  void for_each_row(Span<const int> positions, const Visit& visit) {
    std::vector<int> sources;
    for (const int position : positions) sources.push_back(problem_.rows[position]);
    KernelBlock<double> block(data_);
    block.pack(sources, team_.narrowed(1));
    const Index stride = block.padded_size();
    const Team team = team_.for_work(data_.operations_per_value() * static_cast<double>(rows() * stride));
    team.for_ranges(rows(), kRowsPerTask, [&](Index start, Index size, int worker) {
      double* values = scratch(workers_[worker].values, kTargetsPerCall * stride);
      for (Index first = start; first < start + size; first += kTargetsPerCall) {
        const Span<const int> targets = problem_.rows.slice(first, kTargetsPerCall);
        block.fill(targets, workers_[worker], values, stride);
        for (Index t = 0; t < targets.size(); ++t) visit(first + t, values + t * stride);
      }
    });
  }

  ColumnSums sum_columns(const std::vector<int>& candidates) {
    std::vector<ColumnSums> parts(divide_up(rows(), kRowsPerTask));
    const Index count = length(candidates);
    for_each_row(candidates, [&](Index i, const double* values) {
      ColumnSums& part = parts[i / kRowsPerTask];
      const double slope = fit_.slope(i);
      const double weight = length_weights_[i];
      for (Index c = 0; c < count; ++c) {
        part.slopes[c] += slope * values[c];
        part.squares[c] += weight * values[c] * values[c];
      }
    });
    ColumnSums total;
    for (const ColumnSums& part : parts) {
      add_multiple(1, part.slopes.data(), count, total.slopes.data());
      add_multiple(1, part.squares.data(), count, total.squares.data());
    }
    return total;
  }

  const GreedyProblem& problem_;
  Team team_;
  DataSet data_;
  std::vector<double> diagonal_;
  std::vector<double> unexplained_;
  // A chosen row counts once more in a column's length, for its part in the penalty.
  std::vector<double> length_weights_;
  std::vector<TileWorker<double>> workers_ = tile_workers<double>(team_);
  HuberFit fit_;
  Index turn_ = 0;
};

}  // namespace

double GreedyProblem::bytes(int threads) const {
  constexpr double kOtherVectors = 11;
  const Index width = most_vectors + 1;
  return sizeof(double) * static_cast<double>(rows.size()) * (static_cast<double>(width) + kOtherVectors) +
         RowSet{data, rows}.packed_bytes() + 2 * SymmetricMatrix::bytes(width) +
         GramAccumulator::bytes(width, threads) + Cholesky::scratch_bytes(width, threads);
}

GreedySolution solve_greedy(const GreedyProblem& problem, const Team& team) {
  Selection selection(problem, team);
  HuberFit& fit = selection.fit();
  Progress progress(team.job(), 1);
  GreedySolution solution;
  StopReason& stop_reason = solution.outcome.stop_reason;
  for (;;) {
    const bool is_optimal = fit.refit();
    stop_reason = is_optimal ? StopReason::kConverged : StopReason::kStalled;
    solution.squared_errors.push_back(fit.squared_error());
    const bool is_full = fit.size() == problem.most_vectors;
    if (is_full && is_optimal) break;
    if (team.job().out_of_time()) stop_reason = StopReason::kTimeLimit;
    if (is_full || stop_reason == StopReason::kTimeLimit) break;
    const int chosen = selection.choose();
    if (chosen == kNobody) break;
    selection.add(chosen);
    solution.positions.push_back(chosen);
    progress.reach(static_cast<double>(fit.size()) / static_cast<double>(problem.most_vectors), fit.size());
  }
  solution.outcome.iterations = fit.size();
  solution.outcome.objective = fit.objective();
  solution.coefficients = selection.coefficients(solution.positions);
  solution.intercept = fit.intercept();
  solution.spans_rows = selection.spans_rows();
  return solution;
}

}  // namespace widemargin
