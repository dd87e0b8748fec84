// What the problems of one batch share: the data, its layout, and its rows in both precisions.
#pragma once

#include <memory>
#include <optional>
#include <tuple>
#include <vector>

#include "core/outcome.h"
#include "kernel/distances.h"
#include "kernel/points.h"

namespace widemargin {

class RowGroups;

class DataSet {
 public:
  // `rows` are those that any problem uses.
  DataSet(const KernelData& data, Span<const int> rows, Precision precision, const Team& team,
          const Distances& distances = {});

  const KernelData& data() const { return data_; }
  const Distances& distances() const { return distances_; }
  bool is_precomputed() const { return !space_; }
  // The next two need a kernel that is not precomputed.
  const FeatureSpace& space() const { return *space_; }  // NOLINT(bugprone-unchecked-optional-access)
  template <typename T>
  Points<T>& points() {
    return *std::get<std::optional<Points<T>>>(points_);  // NOLINT(bugprone-unchecked-optional-access)
  }

  // Converts all rows to double precision once, if the memory budget has room.
  void keep_double_points(const Team& team) {
    if (!is_precomputed()) points<double>().keep(team);
  }

  RowGroups& groups() const { return *groups_; }

  double values_per_row() const { return space_ ? space_->values_per_row() : 0; }
  double operations_per_value() const { return space_ ? space_->operations_per_value() : 1; }
  // How large the numbers inside a row's kernel values are. Rounding errors grow with it.
  double magnitude(int row) const { return magnitudes_.empty() ? 0 : magnitudes_[row]; }
  // Whether single precision keeps the kernel values of these rows finite and right to about four digits.
  bool suits_single_precision(Span<const int> rows) const;

 private:
  void measure_rows(Span<const int> rows, const Team& team);

  KernelData data_;
  Distances distances_;
  std::optional<FeatureSpace> space_;
  std::tuple<std::optional<Points<float>>, std::optional<Points<double>>> points_;
  std::vector<float> magnitudes_;
  std::shared_ptr<RowGroups> groups_;
};

}  // namespace widemargin
