// From the machines of all pairs of classes, in the order (0, 1), (0, 2), ..., (1, 2), ..., to one row's answer.
// The twins are in src/inference/multiclass.ts and src/inference/probabilities.ts.
#pragma once

#include <functional>
#include <vector>

#include "core/buffer.h"

namespace widemargin {

// PairRule of src/backend/problems/prediction.ts.
struct PairRule {
  Index classes = 0;
  // Both are empty where the machines' values are log-odds as they are.
  Span<const double> slopes;
  Span<const double> offsets;
  // Empty unless the model comes from a LIBSVM file.
  Span<const int> libsvm_order;
};

// The position of the class that wins the full vote, or NaN if a value overflowed. It asks `value_of` for few of the
// pairs, because a class is out once it has lost more often than another has in all (Park and Fürnkranz, 2007).
double vote(const PairRule& rule, const std::function<double(Index)>& value_of);

// The second method of Wu, Lin and Weng (2004). An object is one thread's scratch space.
class Coupling {
 public:
  // Overwrites `values`, which has room up to a whole vector. The probabilities are NaN if a value overflowed.
  void solve(const PairRule& rule, double* values, double* probabilities);

 private:
  void fill_matrix(Index classes, const double* later_shares);

  // Classes x classes, with each row padded to whole vectors.
  Buffer<double> matrix_;
  // The matrix times the probabilities.
  std::vector<double> product_;
};

}  // namespace widemargin
