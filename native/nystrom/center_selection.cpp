#include "nystrom/center_selection.h"

#include <algorithm>
#include <cmath>

#include "linalg/partial_cholesky.h"
#include "linalg/vectors.h"

namespace widemargin {
namespace {

// These equal those of the twin.
constexpr double kTieShare = 1e-9;
constexpr double kRoundingShare = 1e-14;
constexpr double kLeastResidualShare = 1e-10;
constexpr double kIndefiniteShare = 1e-6;
constexpr double kLeastPivotShare = 1e-5;
constexpr double kGainScaleShare = 1e-8;
// Even a job that is out of time chooses this many.
constexpr Index kFewestCenters = 32;

// What the greedy rules share: a falling score for each row, and the kernel columns of the likeliest next choices.
// A strip of columns costs little more than one, because either way the pool must be read from memory.
class Greedy {
 public:
  Greedy(const RowSet& pool, double kernel_offset, const Team& team)
      : team_(team), pool_(pool.rows), block_(pool, team), offset_(kernel_offset), diagonal_(block_.diagonal()) {
    for (double& value : diagonal_) value += kernel_offset;
    scores_ = diagonal_;
    scales_ = diagonal_;
    columns_.resize(kStrip * stride());
  }

  Index stride() const { return whole_strips(block_.size()); }
  const std::vector<double>& diagonal() const { return diagonal_; }
  std::vector<double>& scores() { return scores_; }
  // For scores that are not on the scale of each row's own kernel value.
  void set_scale(double scale) { std::fill(scales_.begin(), scales_.end(), scale); }
  Span<const int> candidates() const { return candidates_; }
  // Candidates x stride().
  double* columns() { return columns_.data(); }

  // The next choice, or -1 if there is to be none.
  int next(Selection& selection, Index count) const {
    if (length(selection.positions) == count) return -1;
    if (length(selection.positions) >= kFewestCenters && team_.job().out_of_time()) {
      selection.complete = false;
      return -1;
    }
    team_.job().throw_if_cancelled();
    team_.job().add_progress(1.0 / static_cast<double>(count), 0);
    int best = -1;
    for (int i = 0; i < block_.size(); ++i) {
      if (is_open(i) && (best < 0 || scores_[i] > scores_[best])) best = i;
    }
    if (best < 0) return -1;
    const double tied = scores_[best] * (1 - kTieShare) - kRoundingShare * scales_[best];
    int first = 0;
    while (!is_open(first) || scores_[first] < tied) ++first;
    return first;
  }

  // Null unless the row is a candidate.
  double* column_of(int row) {
    const auto found = std::find(candidates_.begin(), candidates_.end(), row);
    return found == candidates_.end() ? nullptr : columns() + (found - candidates_.begin()) * stride();
  }

  // Makes `row` and the best of the others the candidates, and returns its column.
  double* renew(int row) {
    candidates_ = {row};
    for (int i = 0; i < block_.size(); ++i) {
      if (i != row && is_open(i)) candidates_.push_back(i);
    }
    const Index count = std::min(kStrip, length(candidates_));
    std::partial_sort(candidates_.begin() + 1, candidates_.begin() + count, candidates_.end(),
                      [&](int a, int b) { return scores_[a] != scores_[b] ? scores_[a] > scores_[b] : a < b; });
    candidates_.resize(count);
    std::vector<int> rows(count);
    for (Index c = 0; c < count; ++c) rows[c] = pool_[candidates_[c]];
    block_.fill(rows, team_, workers_, columns(), stride());
    for (Index c = 0; c < count; ++c) {
      double* column = columns() + c * stride();
      for (Index i = 0; i < block_.size(); ++i) column[i] += offset_;
      std::fill(column + block_.size(), column + stride(), 0.0);
    }
    return columns();
  }

 private:
  bool is_open(int i) const { return scores_[i] > kLeastResidualShare * std::abs(scales_[i]); }

  Team team_;
  Span<const int> pool_;
  KernelBlock<double> block_;
  std::vector<TileWorker<double>> workers_ = tile_workers<double>(team_);
  double offset_;
  std::vector<double> diagonal_;
  std::vector<double> scores_;
  std::vector<double> scales_;
  std::vector<int> candidates_;
  Buffer<double> columns_;
};

// The factor's next column, which lasts until the next call.
const double* take_pivot(Greedy& greedy, PartialCholesky& factor, int row, std::vector<double>& residuals,
                         const Team& team) {
  double* column = greedy.column_of(row);
  if (column == nullptr) {
    column = greedy.renew(row);
    factor.reduce(greedy.candidates(), greedy.columns(), team);
  }
  factor.append(row, residuals[row], column);
  for (Index i = 0; i < length(residuals); ++i) residuals[i] -= column[i] * column[i];
  residuals[row] = 0;
  return column;
}

bool is_indefinite(const std::vector<double>& residuals, const std::vector<double>& diagonal) {
  for (Index i = 0; i < length(residuals); ++i) {
    if (residuals[i] < -kIndefiniteShare * std::abs(diagonal[i])) return true;
  }
  return false;
}

// Divides each row's squared error by its pivot, unless that is too small beside the others to be safe.
void rate_pivots(Greedy& greedy, const std::vector<double>& residuals, const std::vector<double>& squares) {
  const std::vector<double>& diagonal = greedy.diagonal();
  double largest = 0;
  for (Index i = 0; i < length(residuals); ++i) {
    if (diagonal[i] > 0) largest = std::max(largest, residuals[i] / diagonal[i]);
  }
  const double least = std::max(kLeastResidualShare, kLeastPivotShare * largest);
  for (Index i = 0; i < length(residuals); ++i) {
    greedy.scores()[i] = residuals[i] > least * std::abs(diagonal[i]) ? squares[i] / residuals[i] : 0;
    if (!std::isfinite(greedy.scores()[i])) throw overflow_error();
  }
}

}  // namespace

Selection select_pivots(const RowSet& pool, Index count, double kernel_offset, const Team& team) {
  Greedy greedy(pool, kernel_offset, team);
  PartialCholesky factor(greedy.stride(), count);
  std::vector<double>& residuals = greedy.scores();
  Selection selection;
  for (int row = greedy.next(selection, count); row >= 0; row = greedy.next(selection, count)) {
    take_pivot(greedy, factor, row, residuals, team);
    selection.positions.push_back(row);
  }
  selection.indefinite = is_indefinite(residuals, greedy.diagonal());
  return selection;
}

Selection select_reduced_set(const RowSet& pool, Index count, double kernel_offset, Span<const double> values,
                             const Team& team) {
  constexpr Index kRowsPerTask = 256;
  const Index outputs = values.size() / pool.size();
  const Team workers = team.for_work(4 * static_cast<double>(values.size()));
  Greedy greedy(pool, kernel_offset, team);
  PartialCholesky factor(greedy.stride(), count);
  std::vector<double> residuals = greedy.diagonal();
  std::vector<double> errors(values.begin(), values.end());
  std::vector<double> squares(pool.size());
  std::vector<double> step(outputs);
  const auto subtract_step = [&](const double* column) {
    workers.for_ranges(pool.size(), kRowsPerTask, [&](Index first, Index size, int) {
      for (Index i = first; i < first + size; ++i) {
        double* own = &errors[i * outputs];
        if (column != nullptr) add_multiple(-column[i], step.data(), outputs, own);
        squares[i] = inner_product(own, own, outputs);
      }
    });
    rate_pivots(greedy, residuals, squares);
  };
  subtract_step(nullptr);
  greedy.set_scale(kGainScaleShare * *std::max_element(greedy.scores().begin(), greedy.scores().end()));
  Selection selection;
  for (int row = greedy.next(selection, count); row >= 0; row = greedy.next(selection, count)) {
    for (Index t = 0; t < outputs; ++t) step[t] = errors[row * outputs + t] / std::sqrt(residuals[row]);
    subtract_step(take_pivot(greedy, factor, row, residuals, team));
    selection.positions.push_back(row);
  }
  selection.indefinite = is_indefinite(residuals, greedy.diagonal());
  return selection;
}

Selection select_farthest(const RowSet& pool, Index count, const Team& team) {
  Greedy greedy(pool, 0, team);
  const std::vector<double>& squares = greedy.diagonal();
  std::vector<double>& distances = greedy.scores();
  std::fill(distances.begin(), distances.end(), HUGE_VAL);
  Selection selection;
  for (int row = 0; row >= 0; row = greedy.next(selection, count)) {
    const double* column = greedy.column_of(row);
    if (column == nullptr) column = greedy.renew(row);
    for (Index i = 0; i < pool.size(); ++i) {
      distances[i] = std::min(distances[i], squares[i] + squares[row] - 2 * column[i]);
    }
    distances[row] = 0;
    selection.positions.push_back(row);
  }
  return selection;
}

Selection select_by_entropy(const RowSet& pool, Index count, Span<const int> exchanges, const Team& team) {
  // Sums below this have underflowed, which the backends do differently.
  constexpr double kLeastSum = 1e-200;
  constexpr Index kLanes = Vec<double>::kLanes;
  const FeatureSpace space(pool.data, pool.rows, team);
  const Points<double> points(space, pool.data.rows);
  PointScratch<double> converted;
  const Span<const Point<double>> all = points.fetch(pool.rows, converted);
  std::vector<Point<double>> members(all.begin(), all.begin() + count);
  Selection selection{consecutive(0, pool.size())};
  std::vector<int>& order = selection.positions;

  Tiles<double> tiles(team.job());
  Panels<double> rivals;
  std::vector<double> values(count * kLanes);
  for (Index at = 0; at < exchanges.size() && selection.complete; at += 2) {
    const int inside = exchanges[at];
    const int outside = exchanges[at + 1];
    const int rows[] = {pool.rows[order[inside]], pool.rows[order[outside]]};
    rivals.pack(points, {rows, 2}, team);
    tiles.store(members, rivals, values.data(), kLanes);
    std::fill_n(&values[inside * kLanes], 2, 0.0);
    double sums[2] = {};
    for (Index m = 0; m < count; ++m) {
      sums[0] += values[m * kLanes];
      sums[1] += values[m * kLanes + 1];
    }
    if (sums[1] + kLeastSum < sums[0] * (1 - kTieShare)) {
      std::swap(order[inside], order[outside]);
      members[inside] = all[order[inside]];
    }
    team.job().add_progress(2.0 / static_cast<double>(exchanges.size()), 0);
    selection.complete = !team.job().out_of_time();
  }
  order.resize(count);
  return selection;
}

}  // namespace widemargin
