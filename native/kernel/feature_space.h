// How the columns of a data set are laid out for the kernel tiles.
//
// Every kernel is computed as activation(offset(x) + offset(y) + sum over columns of term(x, y)), with gamma and the
// scaler folded into the values. A column is treated by how often it is non-zero, whatever the input's layout:
//   dense  stored for every row, and centered if the kernel allows, because distances from norms cancel;
//   hot    stored by its non-zeros, and multiplied against a dense panel;
//   cold   stored by its non-zeros, and matched through an inverted index.
#pragma once

#include <cstdint>
#include <vector>

#include "core/hash.h"
#include "core/team.h"
#include "kernel/kernel_data.h"

namespace widemargin {

// The term and the activation.
enum class KernelForm : std::uint8_t {
  kGaussian,        // x y, then 2^s
  kGaussianDirect,  // -(x - y)^2 / 2 on dense columns: slower, for rows so long that even double precision cancels
  kLaplacian,       // -|x - y|, then 2^s
  kProduct,         // x y, then nothing, a power or tanh
};

class FeatureSpace {
 public:
  static constexpr int kCold = -1;
  // While the layout is being chosen. Unscaled cold columns cost next to nothing.
  static constexpr double kBytesPerScaledColumn = 140;

  // A dense column holds (x - shift) * factor. Another holds x * factor, and its shift goes into the row's offset.
  struct Column {
    int slot = kCold;
    double shift = 0;
    double factor = 1;
  };

  // The layout suits the given rows of the data, but any other row can be put in it.
  FeatureSpace(const KernelData& data, Span<const int> rows, const Team& team);

  const Kernel& kernel() const { return kernel_; }
  KernelForm form() const { return form_; }
  // Dense columns take the first slots, and hot ones the rest.
  int dense_slots() const { return static_cast<int>(dense_shift_.size()); }
  int panel_slots() const { return panel_slots_; }
  bool has_cold_columns() const { return has_cold_columns_; }
  // Whether slot j is column j, for all columns of the data.
  bool is_plainly_dense() const { return plainly_dense_; }
  Span<const double> dense_shift() const { return dense_shift_; }
  Span<const double> dense_factor() const { return dense_factor_; }
  // The part of a product kernel's offset that all rows share.
  double common_offset() const { return common_offset_; }
  double sparse_values_per_row() const { return sparse_values_per_row_; }
  double values_per_row() const { return dense_slots() + sparse_values_per_row_; }
  // The cost of one kernel value, in multiply-adds.
  double operations_per_value() const;
  Index bytes() const;

  const Column& column(int index) const {
    const int number = numbers_.find(index);
    return number == KeyNumbers::kAbsent ? unseen_ : columns_[number];
  }

 private:
  struct Usage;

  double term_size(double value) const;
  Usage& record(int index, std::vector<Usage>& usage);
  void apply_scaling(const Scaling& scaling, std::vector<Usage>& usage, const Team& team);
  void survey_sparse(const Matrix& matrix, Span<const int> rows, std::vector<Usage>& usage, const Team& team);
  void survey_dense(const Matrix& matrix, Span<const int> rows, std::vector<Usage>& usage, const Team& team);
  void choose_dense_columns(std::vector<Usage>& usage, double rows);
  void choose_hot_columns(std::vector<Usage>& usage, double rows);

  Kernel kernel_;
  KernelForm form_;
  KeyNumbers numbers_;
  std::vector<Column> columns_;
  Column unseen_;
  std::vector<double> dense_shift_;
  std::vector<double> dense_factor_;
  int panel_slots_ = 0;
  bool has_cold_columns_ = false;
  bool plainly_dense_ = false;
  double common_offset_ = 0;
  double sparse_values_per_row_ = 0;
};

}  // namespace widemargin
