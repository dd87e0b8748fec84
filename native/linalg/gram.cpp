#include "linalg/gram.h"

#include <cstring>

#include "linalg/tile_product.h"

namespace widemargin {
namespace {

// A sum this narrow has too few tiles to share out, and fits in one core's cache: threads take rows instead.
constexpr Index kMostNarrowColumns = 384;
constexpr Index kMostPartialSums = 16;
constexpr Index kLeastRowsPerPartialSum = 1536;
// Rows that the threads pack together before they share out the tiles of a wide sum.
constexpr Index kSlabRows = 4 * kDepth;

}  // namespace

void GramAccumulator::Pack::reserve(Index rows, Index columns) {
  rows_ = rows;
  columns_ = columns;
  scratch(plain_, rows * round_up(columns, kStrip));
  scratch(weighted_, rows * round_up(columns, kStrip));
  block_has_weights_.assign(divide_up(rows, kBlockRows), 0);
}

void GramAccumulator::Pack::put(Index first, Index count, const WeightedRows& rows) {
  block_has_weights_[first / kBlockRows] = static_cast<char>(rows.weights != nullptr);
  for (Index column = 0; column < columns_; column += kStrip) {
    const Index width = std::min(kStrip, columns_ - column);
    const Index start = column * rows_ + first * kStrip;
    double* plain = plain_.data() + start;
    if (width == kStrip) {
      for (Index i = 0; i < count; ++i) {
        std::memcpy(plain + i * kStrip, rows.values + i * rows.stride + column, kStrip * sizeof(double));
      }
    } else {
      std::fill_n(plain, count * kStrip, 0.0);
      for (Index i = 0; i < count; ++i) std::copy_n(rows.values + i * rows.stride + column, width, plain + i * kStrip);
    }
    if (rows.weights == nullptr) continue;
    double* weighted = weighted_.data() + start;
    for (Index i = 0; i < count; ++i) {
      const double weight = rows.weights[i];
      for (Index k = 0; k < kStrip; ++k) weighted[i * kStrip + k] = weight * plain[i * kStrip + k];
    }
  }
}

void GramAccumulator::Pack::add_to(Index count, SymmetricMatrix& sums, const Team& team) {
  const Span<const char> flags(block_has_weights_.data(), divide_up(count, kBlockRows));
  const bool has_weights = std::find(flags.begin(), flags.end(), 1) != flags.end();
  for (Index block = 0; has_weights && block < flags.size(); ++block) {
    if (flags[block] != 0) continue;
    const Index first = block * kBlockRows;
    for (Index column = 0; column < columns_; column += kStrip) {
      const Index start = column * rows_ + first * kStrip;
      std::copy_n(&plain_[start], std::min(kBlockRows, count - first) * kStrip, &weighted_[start]);
    }
  }
  const auto strips_of = [this](const Buffer<double>& buffer) -> StripFinder {
    return [start = buffer.data(), step = rows_ * kStrip](Index strip) { return start + strip * step; };
  };
  add_strip_products(strips_of(has_weights ? weighted_ : plain_), strips_of(plain_), count, 1, 0, sums, team);
}

double GramAccumulator::bytes(Index columns, int threads) {
  const double per_row = 2.0 * sizeof(double) * round_up(columns, kStrip);
  if (columns > kMostNarrowColumns) return per_row * kSlabRows;
  return per_row * kBlockRows * threads + kMostPartialSums * SymmetricMatrix::bytes(columns);
}

void GramAccumulator::add(Index count, const RowSource& source, SymmetricMatrix& sums) {
  if (count == 0 || sums.size() == 0) return;
  if (sums.size() <= kMostNarrowColumns) return add_by_rows(count, source, sums);
  add_by_tiles(count, source, sums);
}

void GramAccumulator::add(Index count, const WeightedRows& rows, SymmetricMatrix& sums) {
  const auto source = [&](Index first, Index, int) {
    const double* weights = rows.weights == nullptr ? nullptr : rows.weights + first;
    return WeightedRows{rows.values + first * rows.stride, rows.stride, weights};
  };
  add(count, source, sums);
}

void GramAccumulator::add_by_rows(Index count, const RowSource& source, SymmetricMatrix& sums) {
  const Index wanted = std::min(round_up(divide_up(count, kLeastRowsPerPartialSum), 2), kMostPartialSums);
  const Index rows_per_part = round_up(divide_up(count, wanted), kBlockRows);
  const Index parts = divide_up(count, rows_per_part);
  if (length(partial_sums_) < parts) partial_sums_.resize(parts);
  const Team alone = team_.narrowed(1);
  team_.for_ranges(count, rows_per_part, [&](Index start, Index size, int worker) {
    SymmetricMatrix& part = partial_sums_[start / rows_per_part];
    if (part.size() == sums.size()) {
      part.set_zero(alone);
    } else {
      part = SymmetricMatrix(sums.size(), alone);
    }
    Pack& pack = packs_[worker];
    pack.reserve(kBlockRows, sums.size());
    alone.for_ranges(size, kBlockRows, [&](Index first, Index rows, int) {
      pack.put(0, rows, source(start + first, rows, worker));
      pack.add_to(rows, part, alone);
    });
  });
  for (Index part = 0; part < parts; ++part) sums.add(partial_sums_[part]);
}

void GramAccumulator::add_by_tiles(Index count, const RowSource& source, SymmetricMatrix& sums) {
  Pack& slab = packs_.front();
  slab.reserve(std::min(count, kSlabRows), sums.size());
  for (Index start = 0; start < count; start += kSlabRows) {
    const Index size = std::min(kSlabRows, count - start);
    team_.for_ranges(size, kBlockRows, [&](Index first, Index rows, int worker) {
      slab.put(first, rows, source(start + first, rows, worker));
    });
    slab.add_to(size, sums, team_);
  }
}

}  // namespace widemargin
