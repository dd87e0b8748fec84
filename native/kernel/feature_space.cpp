#include "kernel/feature_space.h"

#include <algorithm>
#include <cmath>

#include "core/vector_math.h"

namespace widemargin {
namespace {

constexpr double kDenseShare = 1.0 / 3;
constexpr double kHotShare = 1.0 / 32;
// With no more sparse columns than this, all are hot.
constexpr Index kFewColumns = 512;
constexpr Index kMostHotColumns = 256;
// Beyond this squared length, distances from norms lose more than 1e-10 in double precision.
constexpr double kHugeSquare = 1e6;
constexpr int kMostHugeColumns = 64;

double folded_gamma(const Kernel& kernel) {
  switch (kernel.name) {
    case KernelName::kRbf:
      return std::sqrt(2 * kLog2E) * std::sqrt(kernel.gamma);
    case KernelName::kLaplacian:
      return kLog2E * kernel.gamma;
    case KernelName::kPoly:
    case KernelName::kSigmoid:
      return std::sqrt(kernel.gamma);
    default:
      return 1;
  }
}

KernelForm usual_form(const Kernel& kernel) {
  if (kernel.name == KernelName::kRbf) return KernelForm::kGaussian;
  return kernel.name == KernelName::kLaplacian ? KernelForm::kLaplacian : KernelForm::kProduct;
}

}  // namespace

struct FeatureSpace::Usage {
  int index = 0;
  int number = 0;
  double nonzeros = 0;
  double mean = 0;
  double least = HUGE_VAL;
  double greatest = -HUGE_VAL;

  void add(double value, double share) {
    nonzeros += value != 0 ? 1 : 0;
    mean += value * share;
    least = std::min(least, value);
    greatest = std::max(greatest, value);
  }

  double reach_from(double centre, double rows) const {
    return std::max({greatest - centre, centre - least, nonzeros < rows ? std::abs(centre) : 0.0});
  }
};

FeatureSpace::FeatureSpace(const KernelData& data, Span<const int> rows, const Team& team)
    : kernel_(data.kernel), form_(usual_form(data.kernel)) {
  unseen_.factor = folded_gamma(kernel_);
  if (kernel_.name == KernelName::kPoly || kernel_.name == KernelName::kSigmoid) common_offset_ = kernel_.coef0 / 2;

  std::vector<Usage> usage = survey(data.rows, rows, team);
  apply_scaling(data.scaling, usage);
  std::sort(usage.begin(), usage.end(), [](const Usage& a, const Usage& b) { return a.index < b.index; });
  const auto row_count = static_cast<double>(std::max<Index>(rows.size(), 1));
  choose_dense_columns(usage, row_count);
  plainly_dense_ = dense_slots() == data.rows.columns;
  choose_hot_columns(usage, row_count);
}

std::vector<FeatureSpace::Usage> FeatureSpace::survey(const Matrix& matrix, Span<const int> rows, const Team& team) {
  std::vector<Usage> usage;
  const auto usage_of = [&](int index) -> Usage& {
    const int number = numbers_.insert(index);
    if (number == length(usage)) usage.push_back({index, number});
    return usage[number];
  };
  const double share = 1.0 / static_cast<double>(std::max<Index>(rows.size(), 1));

  if (matrix.is_sparse()) {
    team.narrowed(1).for_each(rows.size(), [&](Index k, int /*worker*/) {
      matrix.for_each_nonzero(rows[k], [&](int index, double value) { usage_of(index).add(value, share); });
    });
    return usage;
  }
  constexpr Index kColumnsAtOnce = 256;
  for (int index = 0; index < matrix.columns; ++index) usage_of(index);
  team.for_ranges(matrix.columns, kColumnsAtOnce, [&](Index first, Index count, int /*worker*/) {
    for (const int row : rows) {
      team.job().throw_if_cancelled();
      matrix.with_row(row, [&](auto values) {
        for (Index j = first; j < first + count; ++j) usage[j].add(values[j], share);
      });
    }
  });
  return usage;
}

void FeatureSpace::apply_scaling(const Scaling& scaling, std::vector<Usage>& usage) {
  columns_.assign(usage.size(), unseen_);
  for (Index k = 0; k < scaling.columns.size(); ++k) {
    const int number = numbers_.insert(scaling.columns[k]);
    if (number == length(usage)) {
      usage.push_back({scaling.columns[k], number});
      columns_.push_back(unseen_);
    }
    columns_[number].factor *= scaling.factor[k];
    if (!kernel_.is_radial()) columns_[number].shift = scaling.shift[k];
  }
}

// Removes the chosen columns from `usage`.
void FeatureSpace::choose_dense_columns(std::vector<Usage>& usage, double rows) {
  double nonzeros = 0;
  for (const Usage& used : usage) nonzeros += used.nonzeros;
  const bool all_dense = nonzeros >= kDenseShare * rows * static_cast<double>(usage.size());

  int huge_columns = 0;
  double longest_square = 0;
  std::vector<Usage> others;
  for (const Usage& used : usage) {
    Column& column = columns_[used.number];
    const auto square_from = [&](double centre) { return std::pow(used.reach_from(centre, rows) * column.factor, 2); };
    bool dense = all_dense || used.nonzeros >= kDenseShare * rows;
    if (!dense && kernel_.is_radial() && square_from(0) > kHugeSquare) dense = huge_columns++ < kMostHugeColumns;
    if (!dense) {
      others.push_back(used);
      continue;
    }
    if (kernel_.is_radial()) {
      // Where an outlier has dragged the mean far away, subtracting it would round the other rows' digits off.
      const double nearest_zero = used.nonzeros < rows ? 0 : std::clamp(0.0, used.least, used.greatest);
      column.shift = square_from(used.mean) <= kHugeSquare ? used.mean : nearest_zero;
    }
    longest_square += square_from(column.shift);
    column.slot = dense_slots();
    dense_shift_.push_back(column.shift);
    dense_factor_.push_back(column.factor);
  }
  if (form_ == KernelForm::kGaussian && longest_square > kHugeSquare) form_ = KernelForm::kGaussianDirect;
  usage.swap(others);
}

void FeatureSpace::choose_hot_columns(std::vector<Usage>& usage, double rows) {
  std::stable_sort(usage.begin(), usage.end(), [](const Usage& a, const Usage& b) { return a.nonzeros > b.nonzeros; });
  while (!usage.empty() && usage.back().nonzeros == 0 && columns_[usage.back().number].shift == 0) usage.pop_back();
  panel_slots_ = dense_slots();
  for (Index rank = 0; rank < length(usage); ++rank) {
    Column& column = columns_[usage[rank].number];
    const double share = usage[rank].nonzeros / rows;
    if (length(usage) <= kFewColumns || (rank < kMostHotColumns && share >= kHotShare)) {
      column.slot = panel_slots_++;
    } else {
      has_cold_columns_ = true;
    }
    sparse_values_per_row_ += share;
    common_offset_ += std::pow(column.shift * column.factor, 2) / 2;
  }
}

double FeatureSpace::operations_per_value() const {
  constexpr double kActivation = 12;
  return kActivation + values_per_row();
}

Index FeatureSpace::bytes() const {
  return numbers_.bytes() + length(columns_) * Index{sizeof(Column)} + 2 * length(dense_shift_) * Index{sizeof(double)};
}

}  // namespace widemargin
