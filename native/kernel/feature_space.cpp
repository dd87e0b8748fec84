#include "kernel/feature_space.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/vector_math.h"

namespace widemargin {
namespace {

constexpr double kDenseShare = 1.0 / 3;
constexpr double kHotShare = 1.0 / 32;
// With no more sparse columns than this, all are hot.
constexpr Index kFewColumns = 512;
constexpr Index kMostHotColumns = 256;
// Rounding errs by about 1e-16 of the terms in a radial kernel's exponent. A sparse column whose terms are large is
// made dense while that is cheap, and one whose terms are ruinous for as long as the panels can hold it.
constexpr double kLargeTerm = 1e6;
constexpr int kMostLargeColumns = 64;
constexpr double kRuinousTerm = 1e8;
constexpr int kMostRuinousColumns = 4096;

// The factor on every column that makes a tile's sum the argument of the activation, in powers of two if that decays.
double folded_gamma(const Kernel& kernel) {
  switch (kernel.activation) {
    case Activation::kIdentity:
      return 1;
    case Activation::kPower:
    case Activation::kTanh:
      return std::sqrt(kernel.gamma);
    case Activation::kDecay:
      if (kernel.measure == Measure::kManhattanDistance) return kLog2E * kernel.gamma;
      return std::sqrt(2 * kLog2E) * std::sqrt(kernel.gamma);
    case Activation::kRootDecay:
      return std::sqrt(2.0) * kLog2E * kernel.gamma;
  }
  unreachable();
}

KernelForm usual_form(const Kernel& kernel) {
  switch (kernel.measure) {
    case Measure::kDotProduct:
      return KernelForm::kProduct;
    case Measure::kSquaredDistance:
      // The root of a difference of norms would have half its digits where two rows are close.
      return kernel.activation == Activation::kRootDecay ? KernelForm::kGaussianDirect : KernelForm::kGaussian;
    case Measure::kManhattanDistance:
      return KernelForm::kLaplacian;
    case Measure::kPrecomputed:
      break;
  }
  unreachable();
}

// Hashed features can have about as many columns as values, nearly all of them plainly cold. Counting into a small
// table of buckets first tells which ones need a record of their own.
class ColumnSieve {
 public:
  template <typename IsLarge>
  ColumnSieve(const Matrix& matrix, Span<const int> rows, const Team& team, const IsLarge& is_large) {
    constexpr Index kNarrow = 1 << 16;
    constexpr Index kBucketsPerValueInRow = 256;
    if (matrix.columns <= kNarrow) return;
    counts_.resize(kNarrow + kBucketsPerValueInRow * matrix.row_start(matrix.rows) / std::max<Index>(matrix.rows, 256));
    enough_ = static_cast<int>(kHotShare * static_cast<double>(rows.size()));
    team.narrowed(1).for_each(rows.size(), [&](Index k, int /*worker*/) {
      matrix.for_each_nonzero(rows[k], [&](int column, double value) {
        int& count = counts_[bucket(column)];
        count = is_large(value) ? enough_ + 1 : std::min(count, enough_) + 1;
      });
    });
    if (std::count_if(counts_.begin(), counts_.end(), [](int n) { return n > 0; }) <= 2 * kFewColumns) counts_.clear();
  }

  bool passes(int column) const { return counts_.empty() || counts_[bucket(column)] > enough_; }

 private:
  std::size_t bucket(int column) const { return (std::uint64_t{scatter(column)} * counts_.size()) >> 32U; }

  std::vector<int> counts_;
  int enough_ = 0;
};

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

  double reach_from(double center, double rows) const {
    return std::max({greatest - center, center - least, nonzeros < rows ? std::abs(center) : 0.0});
  }
};

FeatureSpace::FeatureSpace(const KernelData& data, Span<const int> rows, const Team& team)
    : kernel_(data.kernel), form_(usual_form(data.kernel)) {
  unseen_.factor = folded_gamma(kernel_);
  if (form_ == KernelForm::kProduct && !kernel_.is_linear()) common_offset_ = kernel_.coef0 / 2;

  std::vector<Usage> usage;
  apply_scaling(data.scaling, usage, team);
  if (data.rows.is_sparse()) {
    survey_sparse(data.rows, rows, usage, team);
  } else {
    survey_dense(data.rows, rows, usage, team);
  }
  const auto row_count = static_cast<double>(std::max<Index>(rows.size(), 1));
  choose_dense_columns(usage, row_count);
  plainly_dense_ = dense_slots() == data.rows.columns;
  team.job().throw_if_cancelled();
  choose_hot_columns(usage, row_count);
}

double FeatureSpace::term_size(double value) const {
  return form_ == KernelForm::kLaplacian ? std::abs(value) : value * value;
}

FeatureSpace::Usage& FeatureSpace::record(int index, std::vector<Usage>& usage) {
  const int number = numbers_.insert(index);
  if (number == length(usage)) {
    usage.push_back({index, number});
    columns_.push_back(unseen_);
  }
  return usage[number];
}

void FeatureSpace::apply_scaling(const Scaling& scaling, std::vector<Usage>& usage, const Team& team) {
  usage.reserve(scaling.columns.size());
  columns_.reserve(scaling.columns.size());
  team.narrowed(1).for_each(scaling.columns.size(), [&](Index k, int /*worker*/) {
    Column& column = columns_[record(scaling.columns[k], usage).number];
    column.factor *= scaling.factor[k];
    if (!kernel_.is_radial()) column.shift = scaling.shift[k];
  });
}

void FeatureSpace::survey_sparse(const Matrix& matrix, Span<const int> rows, std::vector<Usage>& usage,
                                 const Team& team) {
  const double share = 1.0 / static_cast<double>(std::max<Index>(rows.size(), 1));
  const ColumnSieve sieve(matrix, rows, team, [&](double value) {
    return kernel_.is_radial() && term_size(value * unseen_.factor) > kLargeTerm;
  });
  team.narrowed(1).for_each(rows.size(), [&](Index k, int /*worker*/) {
    matrix.for_each_nonzero(rows[k], [&](int index, double value) {
      if (sieve.passes(index) || numbers_.find(index) != KeyNumbers::kAbsent) {
        record(index, usage).add(value, share);
      } else {
        has_cold_columns_ = true;
        sparse_values_per_row_ += share;
      }
    });
  });
}

void FeatureSpace::survey_dense(const Matrix& matrix, Span<const int> rows, std::vector<Usage>& usage,
                                const Team& team) {
  constexpr Index kColumnsAtOnce = 128;
  const double share = 1.0 / static_cast<double>(std::max<Index>(rows.size(), 1));
  for (int index = 0; index < matrix.columns; ++index) record(index, usage);
  std::sort(usage.begin(), usage.end(), [](const Usage& a, const Usage& b) { return a.index < b.index; });
  team.for_ranges(matrix.columns, kColumnsAtOnce, [&](Index first, Index count, int /*worker*/) {
    // Usage::add, laid out for vector instructions.
    std::array<double, kColumnsAtOnce> nonzeros{};
    std::array<double, kColumnsAtOnce> mean{};
    std::array<double, kColumnsAtOnce> least{};
    std::array<double, kColumnsAtOnce> greatest{};
    least.fill(HUGE_VAL);
    greatest.fill(-HUGE_VAL);
    for (const int row : rows) {
      team.job().throw_if_cancelled();
      matrix.with_row(row, [&](auto values) {
        for (Index j = 0; j < count; ++j) {
          const double value = values[first + j];
          nonzeros[j] += static_cast<double>(value != 0);
          mean[j] += value * share;
          least[j] = value < least[j] ? value : least[j];
          greatest[j] = value > greatest[j] ? value : greatest[j];
        }
      });
    }
    for (Index j = 0; j < count; ++j) {
      Usage& used = usage[first + j];
      used = {used.index, used.number, nonzeros[j], mean[j], least[j], greatest[j]};
    }
  });
}

// Removes the chosen columns from `usage`.
void FeatureSpace::choose_dense_columns(std::vector<Usage>& usage, double rows) {
  double nonzeros = 0;
  for (const Usage& used : usage) nonzeros += used.nonzeros;
  const bool all_dense = !has_cold_columns_ && nonzeros >= kDenseShare * rows * static_cast<double>(usage.size());
  const auto largest_term = [&](const Usage& used, double center) {
    return term_size(used.reach_from(center, rows) * columns_[used.number].factor);
  };
  int large_columns = 0;
  const auto stays_sparse = [&](const Usage& used) {
    if (all_dense || used.nonzeros >= kDenseShare * rows) return false;
    const double term = kernel_.is_radial() ? largest_term(used, 0) : 0;
    if (term <= (large_columns < kMostLargeColumns ? kLargeTerm : kRuinousTerm)) return true;
    if (++large_columns <= kMostRuinousColumns) return false;
    throw Error("NUMERIC_OVERFLOW",
                "Thousands of sparse columns hold values so large, for this gamma, that distances would be lost in "
                "rounding. Scale the data (scale: 'maxabs'), or lower gamma.");
  };
  const auto dense = std::partition(usage.begin(), usage.end(), stays_sparse);
  std::sort(dense, usage.end(), [](const Usage& a, const Usage& b) { return a.index < b.index; });

  double all_terms = 0;
  for (auto used = dense; used != usage.end(); ++used) {
    Column& column = columns_[used->number];
    if (kernel_.is_radial()) {
      // Where an outlier has dragged the mean far away, subtracting it would round the other rows' digits off.
      const double nearest_zero = used->nonzeros < rows ? 0 : std::clamp(0.0, used->least, used->greatest);
      column.shift = largest_term(*used, used->mean) <= kLargeTerm ? used->mean : nearest_zero;
    }
    all_terms += largest_term(*used, column.shift);
    column.slot = dense_slots();
    dense_shift_.push_back(column.shift);
    dense_factor_.push_back(column.factor);
  }
  if (form_ == KernelForm::kGaussian && all_terms > kLargeTerm) form_ = KernelForm::kGaussianDirect;
  usage.erase(dense, usage.end());
}

void FeatureSpace::choose_hot_columns(std::vector<Usage>& usage, double rows) {
  for (const Usage& used : usage) {
    sparse_values_per_row_ += used.nonzeros / rows;
    common_offset_ += std::pow(columns_[used.number].shift * columns_[used.number].factor, 2) / 2;
  }
  const auto keep_if = [&](const auto& predicate) {
    usage.erase(std::partition(usage.begin(), usage.end(), predicate), usage.end());
  };
  keep_if([](const Usage& used) { return used.nonzeros > 0; });
  has_cold_columns_ = has_cold_columns_ || length(usage) > kFewColumns;
  if (has_cold_columns_) keep_if([&](const Usage& used) { return used.nonzeros >= kHotShare * rows; });
  const auto hot_end = usage.begin() + std::min(length(usage), has_cold_columns_ ? kMostHotColumns : kFewColumns);
  std::partial_sort(usage.begin(), hot_end, usage.end(), [](const Usage& a, const Usage& b) {
    return a.nonzeros > b.nonzeros || (a.nonzeros == b.nonzeros && a.index < b.index);
  });
  panel_slots_ = dense_slots();
  for (auto used = usage.begin(); used != hot_end; ++used) columns_[used->number].slot = panel_slots_++;
}

double FeatureSpace::operations_per_value() const {
  constexpr double kActivation = 12;
  return kActivation + values_per_row();
}

Index FeatureSpace::bytes() const {
  return numbers_.bytes() + length(columns_) * Index{sizeof(Column)} + 2 * length(dense_shift_) * Index{sizeof(double)};
}

}  // namespace widemargin
