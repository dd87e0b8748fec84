#include "linalg/symmetric_matrix.h"

#include <array>

#include "core/huge_pages.h"

namespace widemargin {
namespace {

// The rows of one strip's diagonal tile, times a vector. Each entry above the diagonal is met as a column and as a row.
void multiply_rows(const SymmetricMatrix& matrix, Index s, const double* vector, double* product) {
  const Index first = s * kStrip;
  const Index width = std::min(kStrip, matrix.size() - first);
  std::array<double, kStrip> sums{};
  const double* above = matrix.strip(s);
  for (Index i = 0; i < first; ++i) {
    for (Index k = 0; k < kStrip; ++k) sums[k] += above[i * kStrip + k] * vector[i];
  }
  std::array<double, kTileValues> lane_sums{};
  for (Index later = s + 1; later < matrix.strips(); ++later) {
    std::array<double, kStrip> part{};
    std::copy_n(vector + later * kStrip, std::min(kStrip, matrix.size() - later * kStrip), part.begin());
    const double* tile = matrix.strip(later) + s * kTileValues;
    for (Index i = 0; i < kStrip; ++i) {
      for (Index k = 0; k < kStrip; ++k) lane_sums[i * kStrip + k] += tile[i * kStrip + k] * part[k];
    }
  }
  for (Index i = 0; i < width; ++i) {
    for (Index k = 0; k < kStrip; ++k) sums[i] += lane_sums[i * kStrip + k];
    for (Index k = 0; k < width; ++k) sums[i] += matrix(first + i, first + k) * vector[first + k];
    product[first + i] = sums[i];
  }
}

}  // namespace

SymmetricMatrix::SymmetricMatrix(Index size, const Team& team) : SymmetricMatrix(unfilled(size)) { set_zero(team); }

SymmetricMatrix SymmetricMatrix::unfilled(Index size) {
  SymmetricMatrix matrix;
  matrix.size_ = size;
  matrix.values_.resize(strip_start(matrix.strips()));
  prefer_huge_pages(matrix.values_.data(), length(matrix.values_) * Index{sizeof(double)});
  // The rows that only pad the last tile are nobody's to write.
  std::fill(matrix.values_.end() - (round_up(size, kStrip) - size) * kStrip, matrix.values_.end(), 0.0);
  return matrix;
}

double SymmetricMatrix::bytes(Index size) {
  const auto padded = static_cast<double>(round_up(size, kStrip));
  return padded * (padded + kStrip) / 2 * sizeof(double);
}

void SymmetricMatrix::set_row(Index row, Index first, Index count, const double* values) {
  const Index end = first + count;
  for (Index column = std::max(first, row); column < end;) {
    const Index run = std::min(kStrip - column % kStrip, end - column);
    std::copy_n(values + (column - first), run, &values_[place(row, column)]);
    column += run;
  }
}

void SymmetricMatrix::set_zero(const Team& team) {
  constexpr Index kValuesPerItem = Index{1} << 19U;
  team.for_ranges(strip_start(strips()), kValuesPerItem,
                  [&](Index first, Index count, int) { std::fill_n(values_.data() + first, count, 0.0); });
}

void SymmetricMatrix::add(const SymmetricMatrix& other, double factor) {
  const Index count = strip_start(strips());
  for (Index i = 0; i < count; ++i) values_[i] += factor * other.values_[i];
}

void SymmetricMatrix::multiply(const double* vectors, Index count, double* products, const Team& team) const {
  team.for_work(static_cast<double>(size_ * size_) * count).for_each(strips() * count, [&](Index item, int) {
    const Index offset = item % count * size_;
    multiply_rows(*this, item / count, vectors + offset, products + offset);
  });
}

}  // namespace widemargin
