#include "predict/linear_machines.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "core/huge_pages.h"
#include "core/simd.h"

namespace widemargin {
namespace {

using V = Vec<double>;

// Holding each machine in a vector lane pays only with this many.
constexpr Index kLeastLaneMachines = 3;
// Dense rows that are summed side by side, so that no sum waits for its own last term.
constexpr int kTileRows = 6;
// A block of this many rows and columns stays in cache while it meets all machines.
constexpr Index kBlockRows = Index{8} * kTileRows;
constexpr Index kBlockColumns = 256;

// Adds the product of `block`, Rows x `count`, and Vectors vectors of machines. `sums` and `weights` share the stride.
template <int Rows, int Vectors>
void add_tile(const double* block, Index count, const double* weights, Index stride, double* sums) {
  V tile[Rows][Vectors];
  WIDEMARGIN_UNROLL
  for (Index k = 0; k < Index{Rows} * Vectors; ++k)
    tile[k / Vectors][k % Vectors] = V::load(sums + k / Vectors * stride + k % Vectors * V::kLanes);
  for (Index slot = 0; slot < count; ++slot, weights += stride) {
    WIDEMARGIN_UNROLL
    for (Index r = 0; r < Rows; ++r) {
      const V x = V::all(block[r * kBlockColumns + slot]);
      WIDEMARGIN_UNROLL
      for (Index v = 0; v < Vectors; ++v) tile[r][v] = multiply_add(x, V::load(weights + v * V::kLanes), tile[r][v]);
    }
  }
  WIDEMARGIN_UNROLL
  for (Index k = 0; k < Index{Rows} * Vectors; ++k)
    tile[k / Vectors][k % Vectors].store(sums + k / Vectors * stride + k % Vectors * V::kLanes);
}

// Covers the machines from `machine` on, with tiles as wide as they fill.
template <int Rows, int Vectors>
void add_tiles(const double* block, Index count, const double* weights, Index stride, double* sums, Index machine = 0) {
  for (; machine + Index{Vectors} * V::kLanes <= stride; machine += Index{Vectors} * V::kLanes) {
    add_tile<Rows, Vectors>(block, count, weights + machine, stride, sums + machine);
  }
  if constexpr (Vectors > 1) add_tiles<Rows, Vectors / 2>(block, count, weights, stride, sums, machine);
}

// A value of a sparse row, and the weights of its column.
struct Term {
  const double* weights;
  double x;
};

// The weights of a rare column are seldom in cache, so they are asked for this many terms ahead.
constexpr Index kTermsAhead = 16;
constexpr Index kValuesPerLine = 8;

// Sums the terms for the machines from `machine` on. kTermsAhead more terms must follow them in memory.
template <int Vectors>
void sum_terms(Span<const Term> terms, Index stride, double* sums, Index machine = 0) {
  constexpr Index kWidth = Index{Vectors} * V::kLanes;
  for (; machine + kWidth <= stride; machine += kWidth) {
    V totals[Vectors];
    WIDEMARGIN_UNROLL
    for (V& total : totals) total = V::all(0);
    for (const Term* term = terms.begin(); term != terms.end(); ++term) {
      const double* coming = term[kTermsAhead].weights + machine;
      WIDEMARGIN_UNROLL
      for (Index m = 0; m < kWidth; m += kValuesPerLine) prefetch(coming + m);
      WIDEMARGIN_UNROLL
      for (Index v = 0; v < Vectors; ++v)
        totals[v] = totals[v] + V::load(term->weights + machine + v * V::kLanes) * V::all(term->x);
    }
    WIDEMARGIN_UNROLL
    for (Index v = 0; v < Vectors; ++v) totals[v].store(sums + machine + v * V::kLanes);
  }
  if constexpr (Vectors > 1) sum_terms<Vectors - 1>(terms, stride, sums, machine);
}

// One thread's space.
struct alignas(64) Scratch {
  Buffer<double> block;
  Buffer<Term> terms;
};

class LinearMachines final : public PackedMachines {
 public:
  LinearMachines(Span<const int> columns, Span<const double> weights, Span<const double> intercepts, const Team& team);

  Index machines() const override { return length(intercepts_); }
  Index bytes() const override {
    return length(weights_) * Index{sizeof(double)} + (length(columns_) + length(slots_)) * Index{sizeof(int)};
  }
  void decide(const Matrix& rows, double* values, const Team& team) const override;

 private:
  // The column's place in `columns_`, or -1.
  Index slot_of(int column) const {
    if (column < length(slots_)) return slots_[column];
    const auto found = std::lower_bound(columns_.begin(), columns_.end(), column);
    return found != columns_.end() && *found == column ? found - columns_.begin() : -1;
  }

  // Each of these fills `sums`, which is rows x `stride_` and comes as zeros.
  template <typename T>
  void add_rows(const Matrix& rows, const T* data, Index first, Index count, double* sums, Scratch& space) const;
  template <typename T>
  void add_sparse(const Matrix& rows, const T* data, Span<const int> starts, double* sums, Term* terms) const;
  template <int Rows, typename T>
  void add_by_machine(const T* rows, Index width, double* sums) const;
  template <typename T>
  void add_by_lanes(const T* rows, Index count, Index width, double* sums, double* block) const;

  std::vector<int> columns_;
  // The slot of each of the first columns. Hashed features are too far apart for a table of them all.
  std::vector<int> slots_;
  std::vector<double> intercepts_;
  Index stride_;
  // Columns x `stride_`, so that one value of a row meets all machines together.
  Buffer<double> weights_;
};

LinearMachines::LinearMachines(Span<const int> columns, Span<const double> weights, Span<const double> intercepts,
                               const Team& team)
    : columns_(columns.begin(), columns.end()),
      intercepts_(intercepts.begin(), intercepts.end()),
      stride_(intercepts.size() < kLeastLaneMachines ? intercepts.size() : round_up(intercepts.size(), V::kLanes)) {
  constexpr Index kMostEntriesPerColumn = 32;
  const Index used = columns.size();
  if (used > 0) slots_.assign(std::min(Index{columns[used - 1]} + 1, kMostEntriesPerColumn * used), -1);
  for (int slot = 0; slot < used && columns[slot] < length(slots_); ++slot) slots_[columns[slot]] = slot;
  weights_.resize(used * stride_);
  prefer_huge_pages(weights_.data(), length(weights_) * Index{sizeof(double)});
  team.for_work(static_cast<double>(weights.size()))
      .for_ranges(used, kBlockColumns, [&](Index first, Index count, int) {
        std::fill_n(&weights_[first * stride_], count * stride_, 0.0);
        for (Index m = 0; m < intercepts.size(); ++m) {
          for (Index slot = first; slot < first + count; ++slot)
            weights_[slot * stride_ + m] = weights[m * used + slot];
        }
      });
}

void LinearMachines::decide(const Matrix& rows, double* values, const Team& team) const {
  const Team workers = team.for_work(static_cast<double>((rows.row_start(rows.rows) + rows.rows) * stride_));
  std::vector<Scratch> spaces(workers.width());
  // Long sparse rows go fewer at a time, which bounds the list of their terms.
  constexpr double kMostTerms = 16384;
  const double fitting = rows.is_sparse() ? kMostTerms / (1 + rows.stored_per_row()) : kMostTerms;
  workers.for_ranges(rows.rows, std::clamp<Index>(static_cast<Index>(fitting), 1, kBlockRows),
                     [&](Index first, Index count, int worker) {
                       std::vector<double> sums(count * stride_);
                       if (rows.singles != nullptr) {
                         add_rows(rows, rows.singles, first, count, sums.data(), spaces[worker]);
                       } else {
                         add_rows(rows, rows.doubles, first, count, sums.data(), spaces[worker]);
                       }
                       for (Index r = 0; r < count; ++r) {
                         double* own = values + (first + r) * machines();
                         for (Index m = 0; m < machines(); ++m) own[m] = sums[r * stride_ + m] + intercepts_[m];
                       }
                     });
}

template <typename T>
void LinearMachines::add_rows(const Matrix& rows, const T* data, Index first, Index count, double* sums,
                              Scratch& space) const {
  if (rows.is_sparse()) {
    const Span<const int> starts(rows.row_starts + first, count + 1);
    return add_sparse(rows, data, starts, sums, scratch(space.terms, starts[count] - starts[0] + kTermsAhead));
  }
  const Index width = rows.columns;
  const T* start = data + first * width;
  if (machines() < kLeastLaneMachines) {
    Index r = 0;
    for (; r + kTileRows <= count; r += kTileRows)
      add_by_machine<kTileRows>(start + r * width, width, sums + r * stride_);
    for (; r < count; ++r) add_by_machine<1>(start + r * width, width, sums + r * stride_);
  } else {
    add_by_lanes(start, count, width, sums, scratch(space.block, count * kBlockColumns));
  }
  // A value that is not finite spoils its row's sums by itself, unless its column has no weight.
  if (length(columns_) == width) return;
  for (Index r = 0; r < count; ++r) {
    if (!std::all_of(start + r * width, start + (r + 1) * width, [](T x) { return std::isfinite(x); }))
      sums[r * stride_] = NAN;
  }
}

template <typename T>
void LinearMachines::add_sparse(const Matrix& rows, const T* data, Span<const int> starts, double* sums,
                                Term* terms) const {
  const Index count = starts.size() - 1;
  std::array<Index, kBlockRows + 1> ends{};
  std::array<bool, kBlockRows> is_bad{};
  for (Index r = 0, end = 0; r < count; ends[++r] = end) {
    int previous = -1;
    for (Index k = starts[r]; k < starts[r + 1]; previous = rows.indices[k++]) {
      const int column = rows.indices[k];
      if (column <= previous || column >= rows.columns || !std::isfinite(data[k])) {
        is_bad[r] = true;
        break;
      }
      if (const Index slot = slot_of(column); slot >= 0) terms[end++] = {&weights_[slot * stride_], data[k]};
    }
  }
  std::fill_n(terms + ends[count], kTermsAhead, Term{weights_.data(), 0});
  for (Index r = 0; r < count; ++r, sums += stride_) {
    const Span<const Term> own(terms + ends[r], ends[r + 1] - ends[r]);
    if (is_bad[r]) {
      sums[0] = NAN;
    } else if (machines() >= kLeastLaneMachines) {
      sum_terms<8>(own, stride_, sums);
    } else {
      for (Index m = 0; m < stride_; ++m) {
        double total = 0;
        for (const Term& term : own) total += term.weights[m] * term.x;
        sums[m] = total;
      }
    }
  }
}

template <int Rows, typename T>
void LinearMachines::add_by_machine(const T* rows, Index width, double* sums) const {
  for (Index m = 0; m < stride_; ++m) {
    std::array<double, Rows> totals{};
    for (Index slot = 0; slot < length(columns_); ++slot) {
      const double weight = weights_[slot * stride_ + m];
      const T* column = rows + columns_[slot];
      WIDEMARGIN_UNROLL
      for (Index r = 0; r < Rows; ++r) totals[r] += weight * column[r * width];
    }
    for (Index r = 0; r < Rows; ++r) sums[r * stride_ + m] += totals[r];
  }
}

template <typename T>
void LinearMachines::add_by_lanes(const T* rows, Index count, Index width, double* sums, double* block) const {
  for (Index first = 0; first < length(columns_); first += kBlockColumns) {
    const Index slots = std::min(kBlockColumns, length(columns_) - first);
    const double* weights = &weights_[first * stride_];
    for (Index r = 0; r < count; ++r) {
      double* own = block + r * kBlockColumns;
      if (length(columns_) == width) {
        std::copy_n(rows + r * width + first, slots, own);
      } else {
        for (Index slot = 0; slot < slots; ++slot) own[slot] = rows[r * width + columns_[first + slot]];
      }
    }
    Index r = 0;
    for (; r + kTileRows <= count; r += kTileRows)
      add_tiles<kTileRows, 2>(block + r * kBlockColumns, slots, weights, stride_, sums + r * stride_);
    for (; r < count; ++r) add_tiles<1, 8>(block + r * kBlockColumns, slots, weights, stride_, sums + r * stride_);
  }
}

}  // namespace

std::unique_ptr<PackedMachines> pack_weights(Span<const int> columns, Span<const double> weights,
                                             Span<const double> intercepts, const Team& team) {
  return std::make_unique<LinearMachines>(columns, weights, intercepts, team);
}

}  // namespace widemargin
