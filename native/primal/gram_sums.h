// Products of F with itself, with its offset applied after the sums so that sparse rows stay sparse.
#pragma once

#include "linalg/gram.h"
#include "primal/design.h"

namespace widemargin {

// Calls visit(i, j) for i <= j < size, in the order in which a SymmetricMatrix stores them.
template <typename Visit>
void for_each_entry(Index size, const Team& team, const Visit& visit) {
  team.for_work(static_cast<double>(size * size)).for_ranges(size, kStrip, [&](Index first, Index count, int /*id*/) {
    for (Index i = 0; i < first + count; ++i) {
      for (Index j = std::max(i, first); j < first + count; ++j) visit(i, j);
    }
  });
}

// F'DF over a changing set of rows.
class ColumnGram {
 public:
  explicit ColumnGram(Design& design);

  // Makes the sum that of these ascending rows. Unless `afresh`, only those that enter or leave need be visited.
  void cover(Span<const int> places, bool afresh);

  // For i <= j.
  double operator()(Index i, Index j) const {
    const double* offset = design_.features().offset();
    const double stored = j < stored_.size() ? stored_(i, j) : 0;
    return stored + offset[i] * totals_[j] + offset[j] * (totals_[i] - total_weight_ * offset[i]);
  }

 private:
  double weight(int place) const { return (is_in_[place] != 0 ? 1 : -1) * design_.problem().curvature(place); }
  void clear();
  // Adds the rows that are out, and takes away those that are in.
  void toggle(Span<const int> places);
  void add_dense(Span<const int> places);
  void add_sparse(Span<const int> places);

  Design& design_;
  GramAccumulator accumulator_;
  std::vector<int> covered_;
  std::vector<char> is_in_;
  // A'DA, F'D1 and 1'D1.
  SymmetricMatrix stored_;
  std::vector<double> totals_;
  double total_weight_ = 0;
  Buffer<double> change_;
};

// FF' over all rows.
SymmetricMatrix row_gram(const Design& design);

// The diagonal of F'DF over some rows.
std::vector<double> column_squares(Design& design, Span<const int> places);

// An upper bound on the scratch space for a ColumnGram or row_gram of this size.
double gram_scratch_bytes(Index size, const FeatureSource& source, int threads);

}  // namespace widemargin
