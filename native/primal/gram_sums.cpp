#include "primal/gram_sums.h"

#include <iterator>

namespace widemargin {
namespace {

constexpr Index kBlockRows = GramAccumulator::kBlockRows;

constexpr Index triangle(Index size) { return size * (size + 1) / 2; }

// Adds weight * row * row' to a lower triangle that is packed row by row.
void add_outer_product(const StoredRow& row, double weight, double* sums) {
  Index k = 0;
  // Two rows of the triangle at a time share their loads and their loop.
  for (; k + 1 < row.size; k += 2) {
    double* const first = sums + triangle(row.columns[k]);
    double* const second = sums + triangle(row.columns[k + 1]);
    const double first_factor = weight * row.values[k];
    const double second_factor = weight * row.values[k + 1];
    for (Index l = 0; l <= k; ++l) {
      const int column = row.columns[l];
      const double value = row.values[l];
      first[column] += first_factor * value;
      second[column] += second_factor * value;
    }
    second[row.columns[k + 1]] += second_factor * row.values[k + 1];
  }
  if (k < row.size) row.add_to(weight * row.values[k], sums + triangle(row.columns[k]));
}

void add_dense_row_products(const Design& design, SymmetricMatrix& gram) {
  const Index rows = design.rows();
  std::vector<Buffer<double>> blocks(design.team().width());
  const auto transposed = [&](Index first, Index count, int worker) {
    design.team().job().throw_if_ended();
    double* const block = scratch(blocks[worker], kBlockRows * rows);
    for (Index i = 0; i < rows; ++i) {
      const double* values = design.row(i).values + first;
      for (Index k = 0; k < count; ++k) block[k * rows + i] = values[k];
    }
    return WeightedRows{block, rows};
  };
  GramAccumulator(design.team()).add(design.columns() - 1, transposed, gram);
}

void add_sparse_row_products(const Design& design, SymmetricMatrix& gram) {
  std::vector<std::vector<double>> spread(design.team().width());
  design.team().for_ranges(design.rows(), kStrip, [&](Index first, Index count, int worker) {
    std::vector<double>& dense = spread[worker];
    dense.resize(design.columns());
    for (Index j = first; j < first + count; ++j) {
      design.team().job().throw_if_ended();
      design.row(j).add_to(1, dense.data());
      for (Index i = 0; i <= j; ++i) gram(i, j) = design.row(i).dot(dense.data());
      design.row(j).add_to(-1, dense.data());
    }
  });
}

}  // namespace

ColumnGram::ColumnGram(Design& design)
    : design_(design),
      accumulator_(design.team()),
      is_in_(design.rows()),
      stored_(design.columns() - 1, design.team()),
      totals_(design.columns()) {}

void ColumnGram::cover(Span<const int> places, bool afresh) {
  std::vector<int> changed;
  std::set_symmetric_difference(places.begin(), places.end(), covered_.begin(), covered_.end(),
                                std::back_inserter(changed));
  covered_.assign(places.begin(), places.end());
  const bool restart = afresh || length(changed) > places.size();
  if (restart) clear();
  toggle(restart ? covered_ : changed);
}

void ColumnGram::clear() {
  std::fill(is_in_.begin(), is_in_.end(), 0);
  std::fill(totals_.begin(), totals_.end(), 0);
  total_weight_ = 0;
  stored_.set_zero(design_.team());
}

void ColumnGram::toggle(Span<const int> places) {
  for (const int place : places) {
    is_in_[place] ^= 1;
    total_weight_ += weight(place);
  }
  double* const change = scratch(change_, design_.columns());
  design_.combine(places, change, [&](int place, const StoredRow&) { return weight(place); });
  add_multiple(1, change, design_.columns(), totals_.data());
  if (places.empty() || stored_.size() == 0) return;
  design_.features().is_sparse() ? add_sparse(places) : add_dense(places);
}

void ColumnGram::add_dense(Span<const int> places) {
  const Index size = stored_.size();
  std::vector<Buffer<double>> blocks(design_.team().width());
  const auto gathered = [&](Index first, Index count, int worker) {
    design_.team().job().throw_if_ended();
    double* const block = scratch(blocks[worker], kBlockRows * (size + 1));
    double* const weights = block + kBlockRows * size;
    for (Index k = 0; k < count; ++k) {
      std::copy_n(design_.row(places[first + k]).values, size, block + k * size);
      weights[k] = weight(places[first + k]);
    }
    return WeightedRows{block, size, weights};
  };
  accumulator_.add(places.size(), gathered, stored_);
}

void ColumnGram::add_sparse(Span<const int> places) {
  const Index entries = triangle(stored_.size());
  double* const change = scratch(change_, entries);
  double products = 0;
  for (const int place : places) products += static_cast<double>(triangle(design_.row(place).size + 1));
  const double cost = products / static_cast<double>(places.size());
  design_.add_up(places.size(), cost, {change, entries}, [&](Index first, Index count, double* sums) {
    for (const int place : places.slice(first, count)) add_outer_product(design_.row(place), weight(place), sums);
  });
  for_each_entry(stored_.size(), design_.team(), [&](Index i, Index j) { stored_(i, j) += change[triangle(j) + i]; });
}

SymmetricMatrix row_gram(const Design& design) {
  SymmetricMatrix gram(design.rows(), design.team());
  design.features().is_sparse() ? add_sparse_row_products(design, gram) : add_dense_row_products(design, gram);
  const double shared = design.features().offset_square();
  for_each_entry(design.rows(), design.team(),
                 [&](Index i, Index j) { gram(i, j) += design.row_offset(i) + design.row_offset(j) + shared; });
  return gram;
}

std::vector<double> column_squares(Design& design, Span<const int> places) {
  const double* offset = design.features().offset();
  std::vector<double> squares(design.columns());
  design.add_up(places.size(), design.features().row_cost(), squares, [&](Index first, Index count, double* sums) {
    for (const int place : places.slice(first, count)) {
      const StoredRow row = design.row(place);
      const double weight = design.problem().curvature(place);
      for (Index k = 0; k < row.size; ++k) {
        const Index j = row.column(k);
        sums[j] += weight * row.values[k] * (row.values[k] + 2 * offset[j]);
      }
      sums[design.columns() - 1] += weight;
    }
  });
  const double total_weight = std::exchange(squares.back(), 0);
  for (Index j = 0; j < design.columns(); ++j) {
    squares[j] = std::max(squares[j] + total_weight * offset[j] * offset[j], 0.0);
  }
  return squares;
}

double gram_scratch_bytes(Index size, const FeatureSource& source, int threads) {
  if (!source.is_sparse()) {
    return GramAccumulator::bytes(size, threads) + sizeof(double) * static_cast<double>(threads * kBlockRows * size);
  }
  return sizeof(double) * static_cast<double>(triangle(size) + threads * source.stored_columns()) +
         Design::scratch_bytes(source.stored_values() * static_cast<double>(size));
}

}  // namespace widemargin
