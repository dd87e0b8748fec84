#include "kernel/data_set.h"

#include <algorithm>
#include <cmath>

#include "kernel/row_groups.h"
#include "kernel/tiles.h"

namespace widemargin {
namespace {

float magnitude_of(const Point<float>& point, const FeatureSpace& space) {
  float size = point.self_sum;
  if (space.form() == KernelForm::kProduct) {
    size += 2 * std::abs(point.offset);
  } else if (space.form() != KernelForm::kGaussian) {
    const bool squared = space.form() == KernelForm::kGaussianDirect;
    for (const float value : Span(point.dense, space.dense_slots())) size += squared ? value * value : std::abs(value);
  }
  return std::isnan(size) ? HUGE_VALF : size;
}

}  // namespace

DataSet::DataSet(const KernelData& data, Span<const int> rows, Precision precision, const Team& team,
                 const Distances& distances)
    : data_(data), distances_(distances), groups_(std::make_shared<RowGroups>()) {
  if (data.kernel.is_precomputed()) return;
  space_.emplace(data, rows, team);
  std::get<0>(points_).emplace(*space_, data.rows);
  std::get<1>(points_).emplace(*space_, data.rows);
  if (precision == Precision::kDouble) return;
  if (distances.exponents.empty()) points<float>().keep(team);
  measure_rows(rows, team);
}

void DataSet::measure_rows(Span<const int> rows, const Team& team) {
  magnitudes_.resize(data_.rows.rows);
  std::vector<PointScratch<float>> scratches(team.width());
  const Team measurers = team.for_work(operations_per_value() * static_cast<double>(rows.size()));
  measurers.for_ranges(rows.size(), kTargetsPerCall, [&](Index first, Index count, int worker) {
    const auto fetched = points<float>().fetch(rows.slice(first, count), scratches[worker]);
    for (Index k = 0; k < count; ++k) magnitudes_[rows[first + k]] = magnitude_of(fetched[k], space());
  });
}

bool DataSet::suits_single_precision(Span<const int> rows) const {
  constexpr double kLargestExponent = 2e3;
  constexpr double kLargestValue = 1e8;
  constexpr double kSmallest = 1e-4;
  if (magnitudes_.empty()) return false;
  double size = 0;
  for (const int row : rows) size = std::max(size, magnitude(row));
  // Radial values of rows that nearly coincide differ from 1 only in their last digits.
  if (size < kSmallest) return false;
  const Kernel& kernel = data_.kernel;
  // Sparse columns do enter as a difference of norms, whose root needs all the digits of double precision.
  if (kernel.activation == Activation::kRootDecay && space().sparse_values_per_row() > 0) return false;
  if (kernel.is_linear()) return size <= kLargestValue;
  if (kernel.activation != Activation::kPower) return size <= kLargestExponent;
  const double largest = std::pow(size, kernel.degree);
  return largest <= kLargestValue && largest >= 1 / kLargestValue;
}

}  // namespace widemargin
