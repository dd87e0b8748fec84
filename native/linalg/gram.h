// Sums of weighted outer products of dense rows: X' W X.
//
// The order of summation depends on the sizes of the calls alone, never on the threads. To get X' W y as well, append
// y to the rows as further columns, read them from the sum, and truncate it.
#pragma once

#include <functional>
#include <vector>

#include "linalg/symmetric_matrix.h"

namespace widemargin {

// Row i starts at values[i * stride]. Weights may have any sign; null means ones, and is a little faster.
struct WeightedRows {
  const double* values;
  Index stride;
  const double* weights = nullptr;
};

// Holds scratch space, so keep one for many calls.
class GramAccumulator {
 public:
  // The most rows that a source is asked for at once.
  static constexpr Index kBlockRows = 96;

  // Makes or finds `count` rows from `first` on. It is called on several threads, once for each block. Its result need
  // only last until the same worker (numbered below the team's width) calls again.
  using RowSource = std::function<WeightedRows(Index first, Index count, int worker)>;

  explicit GramAccumulator(const Team& team) : team_(team), packs_(team.width()) {}

  // An upper bound on the scratch space.
  static double bytes(Index columns, int threads);

  // sums += the sum over `count` rows of weight * row * row'. Rows have sums.size() columns. Long calls thread best:
  // give thousands of rows at a time.
  void add(Index count, const RowSource& source, SymmetricMatrix& sums);
  void add(Index count, const WeightedRows& rows, SymmetricMatrix& sums);

 private:
  // Some rows in strips, as they are and times their weights.
  class Pack {
   public:
    void reserve(Index rows, Index columns);
    void put(Index first, Index count, const WeightedRows& rows);
    void add_to(Index count, SymmetricMatrix& sums, const Team& team);

   private:
    Index rows_ = 0;
    Index columns_ = 0;
    Buffer<double> plain_;
    Buffer<double> weighted_;
    std::vector<char> block_has_weights_;
  };

  void add_by_rows(Index count, const RowSource& source, SymmetricMatrix& sums);
  void add_by_tiles(Index count, const RowSource& source, SymmetricMatrix& sums);

  Team team_;
  std::vector<Pack> packs_;
  std::vector<SymmetricMatrix> partial_sums_;
};

}  // namespace widemargin
