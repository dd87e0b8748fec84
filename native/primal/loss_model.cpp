#include "primal/loss_model.h"

#include <cmath>

#include "primal/gram_sums.h"

namespace widemargin {
namespace {

class GramModel final : public LossModel {
 public:
  explicit GramModel(Design& design) : team_(design.team()), sums_(design) {}

  void open(Span<const int> active, Span<const int> columns) override {
    sums_.cover(active, false);
    size_ = columns.size();
    double* const hessian = scratch(hessian_, size_ * size_);
    for_each_entry(size_, team_, [&](Index i, Index j) {
      hessian[i * size_ + j] = hessian[j * size_ + i] = sums_(columns[i], columns[j]);
    });
    slopes_.assign(size_, 0);
  }

  double sweep_cost() const override { return static_cast<double>(size_ * size_) / 4; }
  double curvature(int place) const override { return hessian_[place * size_ + place]; }
  double slope(int place) const override { return slopes_[place]; }
  void move(int place, double change) override {
    add_multiple(change, &hessian_[place * size_], size_, slopes_.data());
  }

 private:
  Team team_;
  ColumnGram sums_;
  Index size_ = 0;
  Buffer<double> hessian_;
  std::vector<double> slopes_;
};

// Holds the columns of sqrt(D) A. The offset's part in every product comes from a few running totals.
class ColumnModel final : public LossModel {
 public:
  explicit ColumnModel(const Design& design) : design_(design) {}

  void open(Span<const int> active, Span<const int> columns) override {
    places_.assign(design_.columns(), -1);
    columns_.clear();
    for (const int j : columns) {
      places_[j] = static_cast<int>(columns_.size());
      columns_.push_back({design_.features().offset()[j]});
    }
    transpose(active);
    stored_changes_.assign(active.size(), 0);
    total_change_ = shared_change_ = 0;
  }

  double sweep_cost() const override { return static_cast<double>(2 * entry_count_); }

  double curvature(int place) const override {
    const Column& column = columns_[place];
    return column.square + column.offset * (2 * column.total + column.offset * total_curvature_);
  }

  double slope(int place) const override {
    const Column& column = columns_[place];
    return entries_of(column).dot(stored_changes_.data()) + column.offset * total_change_ +
           shared_change_ * (column.total + column.offset * total_curvature_);
  }

  void move(int place, double change) override {
    const Column& column = columns_[place];
    entries_of(column).add_to(change, stored_changes_.data());
    total_change_ += change * column.total;
    shared_change_ += change * column.offset;
  }

 private:
  struct Column {
    double offset;
    Index start = 0;
    Index size = 0;
    // Its entries of A'D1 and of the diagonal of A'DA.
    double total = 0;
    double square = 0;
  };

  // Calls visit(position among the active rows, column, value) for the non-zeros of the open columns.
  template <typename Visit>
  void for_each_nonzero(Span<const int> active, const Visit& visit) {
    design_.team().narrowed(1).for_each(active.size(), [&](Index position, int /*worker*/) {
      const StoredRow row = design_.row(active[position]);
      for (Index k = 0; k < row.size; ++k) {
        const int place = places_[row.column(k)];
        if (place >= 0 && row.values[k] != 0) visit(position, columns_[place], row.values[k]);
      }
    });
  }

  void transpose(Span<const int> active) {
    for_each_nonzero(active, [](Index /*position*/, Column& column, double /*value*/) { ++column.size; });
    entry_count_ = 0;
    for (Column& column : columns_) {
      column.start = entry_count_;
      entry_count_ += std::exchange(column.size, 0);
    }
    int* const positions = scratch(positions_, entry_count_);
    double* const values = scratch(values_, entry_count_);
    std::vector<double> roots(active.size());
    total_curvature_ = 0;
    for (Index k = 0; k < active.size(); ++k) {
      roots[k] = std::sqrt(design_.problem().curvature(active[k]));
      total_curvature_ += design_.problem().curvature(active[k]);
    }
    for_each_nonzero(active, [&](Index position, Column& column, double value) {
      const double weighted = roots[position] * value;
      positions[column.start + column.size] = static_cast<int>(position);
      values[column.start + column.size++] = weighted;
      column.total += roots[position] * weighted;
      column.square += weighted * weighted;
    });
  }

  StoredRow entries_of(const Column& column) const {
    const bool is_full = column.size == length(stored_changes_);
    return {values_.data() + column.start, is_full ? nullptr : positions_.data() + column.start, column.size};
  }

  const Design& design_;
  std::vector<int> places_;
  std::vector<Column> columns_;
  Index entry_count_ = 0;
  Buffer<int> positions_;
  Buffer<double> values_;
  double total_curvature_ = 0;
  // sqrt(D) A step, 1'D A step, and o'step.
  std::vector<double> stored_changes_;
  double total_change_ = 0;
  double shared_change_ = 0;
};

}  // namespace

std::unique_ptr<LossModel> make_loss_model(SystemForm form, Design& design) {
  if (form == SystemForm::kTall) return std::make_unique<GramModel>(design);
  return std::make_unique<ColumnModel>(design);
}

double loss_model_bytes(SystemForm form, const FeatureSource& source, int threads) {
  if (form != SystemForm::kTall) return (sizeof(int) + sizeof(double)) * source.stored_values();
  const Index size = source.stored_columns() + 1;
  return 3 * SymmetricMatrix::bytes(size) + gram_scratch_bytes(size, source, threads);
}

}  // namespace widemargin
