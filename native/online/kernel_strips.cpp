#include "online/kernel_strips.h"

#include <algorithm>

namespace widemargin {
namespace {

using V = Vec<double>;

constexpr Index kVectors = kStrip / V::kLanes;
// Rows of a strip to take at once, so that they stay in the first cache for all columns.
constexpr Index kPartRows = 96;

// sums += columns' values, for kColumns of them. `values` is depth x kStrip.
template <Index kColumns, bool kAbsolute>
void add_columns(const double* values, Index depth, const double* columns, Index width, double* sums) {
  V totals[kColumns * kVectors];
  WIDEMARGIN_UNROLL
  for (Index k = 0; k < kColumns * kVectors; ++k) totals[k] = V::load(sums + k * V::kLanes);
  for (Index j = 0; j < depth; ++j) {
    WIDEMARGIN_UNROLL
    for (Index v = 0; v < kVectors; ++v) {
      const V loaded = V::load(values + j * kStrip + v * V::kLanes);
      const V value = kAbsolute ? abs(loaded) : loaded;
      WIDEMARGIN_UNROLL
      for (Index p = 0; p < kColumns; ++p) {
        totals[p * kVectors + v] = multiply_add(value, V::all(columns[j * width + p]), totals[p * kVectors + v]);
      }
    }
  }
  WIDEMARGIN_UNROLL
  for (Index k = 0; k < kColumns * kVectors; ++k) totals[k].store(sums + k * V::kLanes);
}

template <bool kAbsolute>
void add_product(const double* values, Index depth, const double* columns, Index width, double* sums) {
  Index p = 0;
  for (; p + 3 <= width; p += 3) add_columns<3, kAbsolute>(values, depth, columns + p, width, sums + p * kStrip);
  if (p + 2 == width) add_columns<2, kAbsolute>(values, depth, columns + p, width, sums + p * kStrip);
  if (p + 1 == width) add_columns<1, kAbsolute>(values, depth, columns + p, width, sums + p * kStrip);
}

}  // namespace

KernelStrips::KernelStrips(const KernelData& data, Index width, const Team& team)
    : rows_(consecutive(0, data.rows.rows)), width_(width), team_(team), data_(data, rows_, Precision::kDouble, team) {
  data_.keep_double_points(team);
  const auto strip_bytes = static_cast<double>(length(rows_) * kStrip) * sizeof(double);
  while (length(kept_) < count() && loan_.try_add(strip_bytes, team.job())) kept_.emplace_back();
}

void KernelStrips::multiply(Index strip, const double* columns, int worker, double* products, double* magnitudes) {
  const Span<const int> rows = rows_;
  TileWorker<double>& space = workers_[worker];
  const bool keeps = strip < length(kept_);
  const bool is_known = keeps && !kept_[strip].empty();
  if (!is_known) {
    blocks_[worker].pack(rows.slice(strip * kStrip, kStrip), team_.narrowed(1));
    // The last strip is not written to its full width.
    (keeps ? kept_[strip] : space.values).assign((keeps ? rows.size() : kPartRows) * kStrip, 0.0);
  }
  std::fill_n(products, width_ * kStrip, 0.0);
  if (magnitudes != nullptr) std::fill_n(magnitudes, width_ * kStrip, 0.0);
  for (Index first = 0; first < rows.size(); first += kPartRows) {
    const Span<const int> part = rows.slice(first, kPartRows);
    double* values = keeps ? &kept_[strip][first * kStrip] : space.values.data();
    if (!is_known) blocks_[worker].fill(part, space, values, kStrip);
    add_product<false>(values, part.size(), columns + first * width_, width_, products);
    if (magnitudes != nullptr) add_product<true>(values, part.size(), columns + first * width_, width_, magnitudes);
  }
}

}  // namespace widemargin
