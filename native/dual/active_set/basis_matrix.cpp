#include "dual/active_set/basis_matrix.h"

#include <algorithm>

#include "linalg/low_rank_cholesky.h"
#include "linalg/vectors.h"

namespace widemargin {
namespace {

// Columns come from the kernel's square block on the list.
class DenseBasis final : public BasisMatrix {
 public:
  DenseBasis(const DualProblem& problem, Hessian& hessian) : BasisMatrix(problem), hessian_(hessian) {}

  void open(Span<const int> variables) override {
    places_.clear();
    for (const int i : variables) places_.push_back(hessian_.place_of(i));
    set_list(variables, hessian_.kernel<double>().open_block(places_));
    columns_.assign(variables.size(), nullptr);
  }

  double bytes(Index list_size) const override { return dense_basis_bytes(list_size); }
  UpdatableFactor& factor() override { return factor_; }
  void append(Index /*k*/, const double* row, double pivot) override { factor_.append(row, pivot); }

  void border(Index k, Span<const int> basis, double* row) override {
    const double* values = column(k);
    const int group = problem_.group_of(variables_[k]);
    for (Index p = 0; p < basis.size(); ++p) {
      row[p] = values[basis[p]] + (problem_.group_of(variables_[basis[p]]) == group ? weight_ : 0);
    }
    factor_.solve_lower(row);
  }

  void add_product(Span<const Change> changes, double* gradient) override {
    constexpr Index kValuesPerTask = 512;
    for (const Change& change : changes) column(change.variable);
    const Index size = round_up(variables_.size(), V::kLanes);
    const Team team = hessian_.team().for_work(static_cast<double>(size * changes.size()));
    team.for_ranges(size, kValuesPerTask, [&](Index first, Index count, int /*worker*/) {
      Index c = 0;
      for (; c + 8 <= changes.size(); c += 8) add_columns<8>(&changes[c], first, first + count, gradient);
      for (; c < changes.size(); ++c) add_columns<1>(&changes[c], first, first + count, gradient);
    });
  }

 private:
  using V = Vec<double>;

  const double* column(Index k) {
    if (columns_[k] != nullptr) return columns_[k];
    double* values = hessian_.kernel<double>().block_row(k);
    if (const double added = offset(); added != 0) {
      for (double& value : Span(values, variables_.size())) value += added;
    }
    values[k] = diagonal_[k];
    return columns_[k] = values;
  }

  template <int Count>
  void add_columns(const Change* changes, Index first, Index end, double* gradient) const {
    const double* columns[Count];
    V amounts[Count];
    for (int c = 0; c < Count; ++c) {
      columns[c] = columns_[changes[c].variable];
      amounts[c] = V::all(changes[c].amount);
    }
    for (Index k = first; k < end; k += V::kLanes) {
      V sum = V::load(gradient + k);
      WIDEMARGIN_UNROLL
      for (int c = 0; c < Count; ++c) sum = multiply_add(amounts[c], V::load(columns[c] + k), sum);
      sum.store(gradient + k);
    }
  }

  Hessian& hessian_;
  std::vector<int> places_;
  std::vector<const double*> columns_;
  UpdatableCholesky factor_;
};

// M = Z Z' + the diagonal shift. A row of Z is a data row's features, then the root of w, or of the kernel offset, in
// its group's column.
class LowRankBasis final : public BasisMatrix {
 public:
  LowRankBasis(const DualProblem& problem, const Hessian& hessian, Index width)
      : BasisMatrix(problem), data_(hessian.data()), width_(width), origin_(width), factor_(width) {
    for (const int index : data_.data().scaling.columns) {
      const FeatureSpace::Column& column = data_.space().column(index);
      if (column.slot != FeatureSpace::kCold) origin_[column.slot] = -column.shift * column.factor;
    }
  }

  void open(Span<const int> variables) override {
    const Index slots = data_.space().panel_slots();
    std::vector<double> squares;
    scratch(features_, variables.size() * width_);
    for (Index k = 0; k < variables.size(); ++k) {
      write_features(problem_.rows[variables[k]], row_of(k));
      squares.push_back(inner_product(row_of(k), row_of(k), slots));
    }
    set_list(variables, squares.data());
    for (Index k = 0; k < variables.size(); ++k) {
      row_of(k)[slots + problem_.group_of(variables[k])] = std::sqrt(weight_ + offset());
    }
  }

  // The list's features, and the factor's two arrays with their room to grow.
  double bytes(Index list_size) const override {
    return 5.0 * sizeof(double) * static_cast<double>(list_size * width_);
  }
  UpdatableFactor& factor() override { return factor_; }
  void append(Index k, const double* row, double pivot) override { factor_.append(row_of(k), row, pivot); }
  void border(Index k, Span<const int> /*basis*/, double* row) override { factor_.border(row_of(k), row); }

  void add_product(Span<const Change> changes, double* gradient) override {
    const Index width = problem_.equalities == 0 ? width_ : data_.space().panel_slots();
    std::vector<double> weights(width);
    for (const auto& [k, amount] : changes) {
      add_multiple(amount, row_of(k), width, weights.data());
      gradient[k] += problem_.shift_of(variables_[k]) * amount;
    }
    for (Index k = 0; k < variables_.size(); ++k) gradient[k] += inner_product(row_of(k), weights.data(), width);
  }

 private:
  double* row_of(Index k) { return features_.data() + k * width_; }

  void write_features(int row, double* features) const {
    std::copy(origin_.begin(), origin_.end(), features);
    data_.data().rows.for_each_nonzero(row, [&](int index, double value) {
      const FeatureSpace::Column& column = data_.space().column(index);
      features[column.slot] = (value - column.shift) * column.factor;
    });
  }

  const DataSet& data_;
  Index width_;
  // The features of a row of zeros.
  std::vector<double> origin_;
  Buffer<double> features_;
  LowRankCholesky factor_;
};

}  // namespace

void BasisMatrix::set_list(Span<const int> variables, const double* kernel_diagonal) {
  variables_ = variables;
  diagonal_.clear();
  for (const int i : variables) {
    diagonal_.push_back(*kernel_diagonal++ + offset() + problem_.shift_of(i));
    if (!std::isfinite(diagonal_.back())) throw overflow_error();
    largest_diagonal_ = std::max(largest_diagonal_, std::abs(diagonal_.back()));
  }
  if (weight_ > 0 || problem_.equalities == 0) return;
  // A mean would let one long row round the others' digits away.
  std::vector<double> positive;
  std::copy_if(diagonal_.begin(), diagonal_.end(), std::back_inserter(positive), [](double d) { return d > 0; });
  const auto median = positive.begin() + length(positive) / 2;
  std::nth_element(positive.begin(), median, positive.end());
  weight_ = positive.empty() ? 1 : *median;
}

// Without a shift, a basis is no larger than the rank anyway.
Index low_rank_width(const DualProblem& problem, const Hessian& hessian) {
  constexpr Index kLeastRowsPerColumn = 8;
  const DataSet& data = hessian.data();
  if (!hessian.is_linear() || problem.diagonal_shift.empty()) return 0;
  const Index width = data.space().panel_slots() + problem.groups();
  return data.space().has_cold_columns() || width * kLeastRowsPerColumn > problem.size() ? 0 : width;
}

// The block, and half of a square for the factor with as much room to grow.
double dense_basis_bytes(Index list_size) { return 2.0 * sizeof(double) * static_cast<double>(list_size * list_size); }

std::unique_ptr<BasisMatrix> make_basis_matrix(const DualProblem& problem, Hessian& hessian) {
  const Index width = low_rank_width(problem, hessian);
  if (width > 0) return std::make_unique<LowRankBasis>(problem, hessian, width);
  return std::make_unique<DenseBasis>(problem, hessian);
}

}  // namespace widemargin
