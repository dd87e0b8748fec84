#include "linalg/cholesky.h"

#include <array>
#include <cmath>
#include <utility>

#include "linalg/tile_product.h"

namespace widemargin {
namespace {

constexpr Index kTilesPerBlock = kDepth / kStrip;
// Right-hand sides that one thread takes through the factor together, to read it less often.
constexpr Index kStripsPerGroup = 96 / kStrip;

// Row i of a tile becomes (row i - sum over k in [first, end) of factors[k * stride] * row k) / pivot.
void eliminate(double* tile, Index i, Index first, Index end, const double* factors, Index stride, double pivot) {
  std::array<double, kStrip> row;
  std::copy_n(tile + i * kStrip, kStrip, row.begin());
  for (Index k = first; k < end; ++k) {
    const double factor = factors[k * stride];
    for (Index j = 0; j < kStrip; ++j) row[j] -= factor * tile[k * kStrip + j];
  }
  const double inverse = 1 / pivot;
  for (Index j = 0; j < kStrip; ++j) tile[i * kStrip + j] = row[j] * inverse;
}

// Factors the first `rows` rows of a diagonal tile. Returns how many had a good pivot.
Index factor_tile(double* tile, Index rows, const double* diagonal) {
  for (Index i = 0; i < rows; ++i) {
    double* row = tile + i * kStrip;
    if (!(row[i] > Cholesky::kLeastPivotShare * std::abs(diagonal[i])) || std::isinf(row[i])) return i;
    const double root = std::sqrt(row[i]);
    row[i] = root;
    for (Index j = i + 1; j < rows; ++j) row[j] /= root;
    for (Index k = i + 1; k < rows; ++k) {
      for (Index j = k; j < rows; ++j) tile[k * kStrip + j] -= row[k] * row[j];
    }
  }
  return rows;
}

}  // namespace

// Right-looking, by blocks of kDepth rows: factor the diagonal block, solve for the rest of its rows, and subtract
// their Gram matrix from what is left.
Cholesky::Cholesky(SymmetricMatrix matrix, const Team& team, const Watcher& watcher)
    : factor_(std::move(matrix)), team_(team) {
  const Index rows = size();
  const Index strips = factor_.strips();
  std::vector<double> diagonal(rows);
  for (Index i = 0; i < rows; ++i) diagonal[i] = factor_(i, i);

  for (Index first = 0; first < strips; first += kTilesPerBlock) {
    const Index end = std::min(first + kTilesPerBlock, strips);
    const Index done = factor_diagonal_block(first, end, diagonal);
    if (done < std::min(end * kStrip, rows)) {
      status_ = Status::kFailedPivot;
    } else if (done < rows && watcher && !watcher(1 - std::pow(1 - static_cast<double>(first) / strips, 3))) {
      status_ = Status::kStopped;
    }
    if (status_ != Status::kComplete || done == rows) {
      keep_leading(done);
      return;
    }
    team_.for_each(strips - end, [&](Index item, int) { forward_in_block(first, end, factor_.strip(end + item)); });
    const StripFinder block = [&](Index strip) { return factor_.strip(strip) + first * kTileValues; };
    add_strip_products(block, block, kDepth, -1, end, factor_, team_);
  }
}

// Returns the number of leading rows that are now factored.
Index Cholesky::factor_diagonal_block(Index first, Index end, const std::vector<double>& diagonal) {
  for (Index s = first; s < end; ++s) {
    double* strip = factor_.strip(s);
    forward_in_block(first, s, strip);
    const double* above = strip + first * kTileValues;
    add_tile_product(above, above, (s - first) * kStrip, -1, strip + s * kTileValues);
    const Index rows = std::min(kStrip, size() - s * kStrip);
    const Index good = factor_tile(strip + s * kTileValues, rows, &diagonal[s * kStrip]);
    if (good < rows) return s * kStrip + good;
  }
  return std::min(end * kStrip, size());
}

// The rest of the last strip becomes part of an identity matrix, so that solves can work on whole tiles.
void Cholesky::keep_leading(Index size) {
  factor_.truncate(size);
  for (Index column = size; column < round_up(size, kStrip); ++column) {
    for (Index row = 0; row <= column; ++row) factor_(row, column) = row == column ? 1 : 0;
  }
}

// Forward substitution through tiles `first` to `end` of a strip, from which earlier tiles have been eliminated.
void Cholesky::forward_in_block(Index first, Index end, double* strip) const {
  for (Index s = first; s < end; ++s) {
    const double* columns = factor_.strip(s);
    double* tile = strip + s * kTileValues;
    add_tile_product(columns + first * kTileValues, strip + first * kTileValues, (s - first) * kStrip, -1, tile);
    const double* triangle = columns + s * kTileValues;
    for (Index i = 0; i < kStrip; ++i) eliminate(tile, i, 0, i, triangle + i, kStrip, triangle[i * kStrip + i]);
  }
}

// The strips count as zero above tile `first`.
void Cholesky::forward(Index first, double* strips, Index count) const {
  for (; first < factor_.strips(); first += kTilesPerBlock) {
    team_.job().throw_if_cancelled();
    const Index end = std::min(first + kTilesPerBlock, factor_.strips());
    for (Index k = 0; k < count; ++k) forward_in_block(first, end, strips + k * strip_values());
    for (Index s = end; s < factor_.strips(); ++s) {
      for (Index k = 0; k < count; ++k) {
        double* strip = strips + k * strip_values();
        add_tile_product(factor_.strip(s) + first * kTileValues, strip + first * kTileValues, kDepth, -1,
                         strip + s * kTileValues);
      }
    }
  }
}

void Cholesky::backward(double* strips, Index count) const {
  for (Index s = factor_.strips() - 1; s >= 0; --s) {
    team_.job().throw_if_cancelled();
    const double* columns = factor_.strip(s);
    for (Index k = 0; k < count; ++k) {
      double* strip = strips + k * strip_values();
      double* tile = strip + s * kTileValues;
      for (Index i = kStrip - 1; i >= 0; --i) {
        const double* row = columns + s * kTileValues + i * kStrip;
        eliminate(tile, i, i + 1, kStrip, row, 1, row[i]);
      }
      for (Index above = 0; above < s; ++above) {
        subtract_untransposed_product(columns + above * kTileValues, tile, strip + above * kTileValues);
      }
    }
  }
}

void Cholesky::substitute(double* vectors, Index count, bool forward, bool backward) const {
  const Index rows = size();
  std::vector<Buffer<double>> buffers(team_.width());
  team_.for_ranges(count, kStripsPerGroup * kStrip, [&](Index first, Index members, int worker) {
    const Index strip_count = divide_up(members, kStrip);
    double* strips = scratch(buffers[worker], strip_count * strip_values());
    std::fill_n(strips, strip_count * strip_values(), 0.0);
    const auto for_each_value = [&](const auto& visit) {
      for (Index v = 0; v < members; ++v) {
        double* packed = strips + v / kStrip * strip_values() + v % kStrip;
        for (Index i = 0; i < rows; ++i) visit(vectors[(first + v) * rows + i], packed[i * kStrip]);
      }
    };
    for_each_value([](double given, double& packed) { packed = given; });
    if (forward) this->forward(0, strips, strip_count);
    if (backward) this->backward(strips, strip_count);
    for_each_value([](double& given, double packed) { given = packed; });
  });
}

// Entry j is the squared length of L^-1 e_j, which is zero above row j.
std::vector<double> Cholesky::inverse_diagonal() const {
  std::vector<double> diagonal(factor_.strips() * kStrip);
  std::vector<Buffer<double>> buffers(team_.width());
  team_.for_ranges(factor_.strips(), kStripsPerGroup, [&](Index first, Index count, int worker) {
    double* strips = scratch(buffers[worker], count * strip_values());
    std::fill_n(strips, count * strip_values(), 0.0);
    for (Index k = 0; k < count; ++k) {
      double* tile = strips + k * strip_values() + (first + k) * kTileValues;
      for (Index j = 0; j < kStrip; ++j) tile[j * kStrip + j] = 1;
    }
    forward(first, strips, count);
    for (Index k = 0; k < count; ++k) {
      double* sums = &diagonal[(first + k) * kStrip];
      for (Index i = first * kStrip; i < size(); ++i) {
        const double* row = strips + k * strip_values() + i * kStrip;
        for (Index j = 0; j < kStrip; ++j) sums[j] += row[j] * row[j];
      }
    }
  });
  diagonal.resize(size());
  return diagonal;
}

double Cholesky::scratch_bytes(Index size, int threads) {
  return static_cast<double>(round_up(size, kStrip)) * sizeof(double) * (kStripsPerGroup * kStrip * threads + 2);
}

}  // namespace widemargin
