#include "lssvm/inverses.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "linalg/gram.h"
#include "linalg/vectors.h"

namespace widemargin::lssvm {
namespace {

// Whole strips of a symmetric matrix, and whole panels of the kernel tiles.
constexpr Index kColumnsPerItem = 96;
// What is left of a solver's progress once its matrix is factored.
constexpr double kShareAfterFactor = 0.05;

// Copies rows of kernel values into the strips that hold their columns.
void put_block(const double* values, Index first_row, Index rows, Index first_column, Index columns,
               SymmetricMatrix& matrix) {
  for (Index column = 0; column < columns; column += kStrip) {
    double* strip = matrix.strip((first_column + column) / kStrip);
    const Index width = std::min(kStrip, columns - column);
    for (Index t = 0; t < std::min(rows, first_column + column + kStrip - first_row); ++t) {
      double* place = strip + (first_row + t) * kStrip;
      std::fill(std::copy_n(values + t * kColumnsPerItem + column, width, place), place + kStrip, 0.0);
    }
  }
}

// K of these rows, or of as many leading ones as the time allows.
SymmetricMatrix kernel_matrix(DataSet& kernel, Span<const int> rows, const Team& team) {
  constexpr Index kColumnsPerRound = 16 * kColumnsPerItem;
  SymmetricMatrix matrix = SymmetricMatrix::unfilled(rows.size());
  std::vector<KernelBlock<double>> blocks = kernel_blocks(kernel, team);
  std::vector<TileWorker<double>> workers = tile_workers<double>(team);
  for (Index start = 0; start < rows.size(); start += kColumnsPerRound) {
    if (start > 0 && team.job().out_of_time()) {
      matrix.truncate(start);
      break;
    }
    const Index round = std::min(kColumnsPerRound, rows.size() - start);
    team.for_ranges(round, kColumnsPerItem, [&](Index offset, Index width, int worker) {
      const Index first = start + offset;
      double* values = scratch(workers[worker].values, kTargetsPerCall * kColumnsPerItem);
      blocks[worker].pack(rows.slice(first, width), team.narrowed(1));
      team.narrowed(1).for_ranges(first + width, kTargetsPerCall, [&](Index row, Index count, int) {
        blocks[worker].fill(rows.slice(row, count), workers[worker], values, kColumnsPerItem);
        put_block(values, row, count, first, width, matrix);
      });
    });
  }
  return matrix;
}

// Adds a constant that outweighs the kernel's values.
void add_large_constant(SymmetricMatrix& matrix, const Team& team) {
  constexpr double kFactor = 100;
  double largest = 0;
  for (Index i = 0; i < matrix.size(); ++i)
    largest = std::max({largest, std::abs(matrix(0, i)), std::abs(matrix(i, i))});
  team.for_each(matrix.strips(), [&](Index s, int) {
    for (double& value : Span(matrix.strip(s), (s + 1) * kTileValues)) value += kFactor * largest;
  });
}

// With an intercept, H need be definite only on vectors that sum to zero, as it often is with the sigmoid kernel. They
// do not feel a constant added to K, so a second attempt adds one.
Cholesky factor_system(DataSet& kernel, const System& system, bool has_intercept, const Team& team,
                       Progress& progress) {
  for (int attempt = 0; attempt < (has_intercept ? 2 : 1); ++attempt) {
    SymmetricMatrix matrix = kernel_matrix(kernel, system.rows, team);
    if (attempt > 0) add_large_constant(matrix, team);
    for (Index i = 0; i < matrix.size(); ++i) {
      matrix(i, i) += 1 / system.costs[i];
      if (!std::isfinite(matrix(i, i))) throw overflow_error();
    }
    Cholesky factor(std::move(matrix), team, [&](double fraction) {
      progress.reach((1 - kShareAfterFactor) * fraction, 0);
      return !team.job().out_of_time();
    });
    if (factor.status() != Cholesky::Status::kFailedPivot) return factor;
  }
  throw indefinite_system();
}

class CholeskyInverse final : public Inverse {
 public:
  CholeskyInverse(Cholesky factor, Index size) : factor_(std::move(factor)), size_(size) {}

  void apply(const double* vectors, Index count, double* products) override {
    const Index covered = factor_.size();
    for (Index v = 0; v < count; ++v) std::copy_n(vectors + v * size_, covered, products + v * covered);
    factor_.solve(products, count);
    for (Index v = count - 1; v >= 0 && covered < size_; --v) {
      if (v > 0)
        std::copy_backward(products + v * covered, products + (v + 1) * covered, products + v * size_ + covered);
      std::fill(products + v * size_ + covered, products + (v + 1) * size_, 0.0);
    }
  }

  std::vector<double> diagonal() const override { return factor_.inverse_diagonal(); }

 private:
  Cholesky factor_;
  Index size_;
};

// Factors I + Z' C Z. It zeroes the costs of the rows that it had no time for.
Cholesky factor_features(const ScaledRows& features, std::vector<double>& costs, const Team& team, Progress& progress) {
  constexpr Index kValuesPerRound = Index{1} << 22U;
  const Index width = features.width();
  const Index rows_per_round = round_up(divide_up(kValuesPerRound, width + 1), 8 * GramAccumulator::kBlockRows);
  SymmetricMatrix sums(width, team);
  GramAccumulator gram(team);
  std::vector<Buffer<double>> buffers(team.width());
  for (Index start = 0; start < features.size(); start += rows_per_round) {
    if (start > 0 && team.job().out_of_time()) {
      std::fill(costs.begin() + start, costs.end(), 0.0);
      break;
    }
    const auto source = [&](Index first, Index count, int worker) {
      double* values = scratch(buffers[worker], count * width);
      features.copy_rows(start + first, count, values);
      return WeightedRows{values, width, &costs[start + first]};
    };
    gram.add(std::min(rows_per_round, features.size() - start), source, sums);
    progress.reach((1 - kShareAfterFactor) * start / features.size(), 0);
  }
  for (Index j = 0; j < width; ++j) {
    sums(j, j) += 1;
    if (!std::isfinite(sums(j, j))) throw overflow_error();
  }
  Cholesky factor(std::move(sums), team, [&](double) { return !team.job().out_of_grace(); });
  if (factor.status() == Cholesky::Status::kStopped) throw OutOfTime();
  if (factor.status() == Cholesky::Status::kFailedPivot) throw not_positive_definite("The matrix X'X + I / C");
  return factor;
}

class WoodburyInverse final : public Inverse {
 public:
  WoodburyInverse(const ScaledRows& features, Span<const double> costs, const Team& team, Progress& progress)
      : features_(features),
        costs_(costs.begin(), costs.end()),
        factor_(factor_features(features, costs_, team, progress)),
        team_(team) {}

  void apply(const double* vectors, Index count, double* products) override {
    const Index size = features_.size();
    std::vector<double> weights(count * features_.width());
    for (Index at = 0; at < count * size; at += size) {
      for (Index i = 0; i < size; ++i) products[at + i] = costs_[i] * vectors[at + i];
    }
    features_.multiply_transposed(products, count, weights.data());
    factor_.solve(weights.data(), count);
    features_.multiply(weights.data(), count, products);
    for (Index at = 0; at < count * size; at += size) {
      for (Index i = 0; i < size; ++i) products[at + i] = costs_[i] * (vectors[at + i] - products[at + i]);
    }
  }

  std::vector<double> diagonal() const override {
    const Index width = features_.width();
    const Index rows_at_once = GramAccumulator::kBlockRows * team_.width();
    std::vector<double> values(features_.size());
    std::vector<double> rows(rows_at_once * width);
    team_.narrowed(1).for_ranges(features_.size(), rows_at_once, [&](Index first, Index count, int) {
      features_.copy_rows(first, count, rows.data());
      factor_.solve_lower(rows.data(), count);
      for (Index i = 0; i < count; ++i) {
        const double cost = costs_[first + i];
        values[first + i] = cost * (1 - cost * inner_product(rows.data() + i * width, rows.data() + i * width, width));
      }
    });
    return values;
  }

 private:
  ScaledRows features_;
  std::vector<double> costs_;
  Cholesky factor_;
  Team team_;
};

class RidgeInverse final : public Inverse {
 public:
  explicit RidgeInverse(Span<const double> costs) : costs_(costs) {}

  void apply(const double* vectors, Index count, double* products) override {
    for (Index at = 0; at < count * costs_.size(); at += costs_.size()) {
      for (Index i = 0; i < costs_.size(); ++i) products[at + i] = costs_[i] * vectors[at + i];
    }
  }

  std::vector<double> diagonal() const override { return {costs_.begin(), costs_.end()}; }

 private:
  Span<const double> costs_;
};

// The features are L^-1 k(landmarks, x), where L L' is the landmarks' kernel matrix.
class NystromInverse final : public Inverse {
 public:
  NystromInverse(DataSet& kernel, const System& system, Index rank, const Team& team)
      : places_(consecutive(0, system.size())) {
    const Index width = compute_features(kernel, system.rows, rank, team);
    zeros_.assign(width, 0);
    ones_.assign(width, 1);
    // A smaller ridge would drown in the rounding of Woodbury's subtraction.
    constexpr double kLeastRidgeShare = 1e-10;
    const double least_ridge = kLeastRidgeShare * inner_product(values_.data(), values_.data(), length(values_));
    std::vector<double> costs(system.size());
    for (Index i = 0; i < system.size(); ++i) costs[i] = 1 / std::max(1 / system.costs[i], least_ridge);
    const FeatureMap map{Matrix{system.size(), width, nullptr, values_.data()}, zeros_, ones_};
    Progress unreported(team.job(), 0);
    woodbury_ = woodbury_inverse(ScaledRows(map, places_, team), costs, team, unreported);
  }

  void apply(const double* vectors, Index count, double* products) override {
    woodbury_->apply(vectors, count, products);
  }

  std::vector<double> diagonal() const override { return woodbury_->diagonal(); }

 private:
  // Returns their number, which is below the rank if the kernel is indefinite.
  Index compute_features(DataSet& kernel, Span<const int> rows, Index rank, const Team& team) {
    constexpr double kJitter = 1e-9;
    std::vector<int> landmarks = spaced_places(rows.size(), rank);
    for (int& landmark : landmarks) landmark = rows[landmark];
    SymmetricMatrix matrix = kernel_matrix(kernel, landmarks, team);
    double largest = 0;
    for (Index i = 0; i < matrix.size(); ++i) largest = std::max(largest, matrix(i, i));
    for (Index i = 0; i < matrix.size(); ++i) matrix(i, i) += kJitter * largest;
    // Each worker solves for its own rows, so the factor has no threads of its own.
    const Cholesky factor(std::move(matrix), team.narrowed(1));
    const Index width = factor.size();
    KernelBlock<double> columns(kernel);
    columns.pack({landmarks.data(), width}, team);
    const Index stride = columns.padded_size();
    values_.resize(rows.size() * width);
    std::vector<TileWorker<double>> workers = tile_workers<double>(team);
    team.for_ranges(rows.size(), kTargetsPerCall, [&](Index first, Index count, int worker) {
      team.job().throw_if_ended();
      double* block = scratch(workers[worker].values, count * stride);
      double* features = values_.data() + first * width;
      columns.fill(rows.slice(first, count), workers[worker], block, stride);
      for (Index t = 0; t < count; ++t) std::copy_n(block + t * stride, width, features + t * width);
      factor.solve_lower(features, count);
    });
    return width;
  }

  std::vector<int> places_;
  Buffer<double> values_;
  std::vector<double> zeros_;
  std::vector<double> ones_;
  std::unique_ptr<Inverse> woodbury_;
};

}  // namespace

std::unique_ptr<Inverse> cholesky_inverse(DataSet& kernel, const System& system, bool has_intercept, const Team& team,
                                          Progress& progress) {
  return std::make_unique<CholeskyInverse>(factor_system(kernel, system, has_intercept, team, progress), system.size());
}

std::unique_ptr<Inverse> woodbury_inverse(const ScaledRows& features, Span<const double> costs, const Team& team,
                                          Progress& progress) {
  return std::make_unique<WoodburyInverse>(features, costs, team, progress);
}

std::unique_ptr<Inverse> ridge_inverse(Span<const double> costs) { return std::make_unique<RidgeInverse>(costs); }

std::unique_ptr<Inverse> nystrom_inverse(DataSet& kernel, const System& system, Index rank, const Team& team) {
  return std::make_unique<NystromInverse>(kernel, system, rank, team);
}

std::vector<int> spaced_places(Index size, Index count) {
  std::vector<int> places(std::min(count, size));
  for (Index k = 0; k < length(places); ++k) places[k] = static_cast<int>(k * size / length(places));
  return places;
}

}  // namespace widemargin::lssvm
