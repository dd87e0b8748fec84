// Products of F with the weights of all machines at once. Values and coefficients are rows x classes.
#pragma once

#include "softmax/problem.h"

namespace widemargin {

class ClassProducts {
 public:
  ClassProducts(Design& design, const SoftmaxProblem& problem);

  // values = F weights'. A class without a machine is left alone.
  void multiply(const double* weights, double* values);
  // sums = coefficients' F.
  void combine(const double* coefficients, Span<double> sums);
  // Turns sums over the stored rows, whose last column holds the total of the coefficients, into sums over F.
  void add_offsets(Span<double> sums) const;
  // The offset's part of each class's value.
  std::vector<double> shared_values(const double* weights) const;

  static double bytes(const FeatureSource& source, Index machines, int threads);

 private:
  void multiply_tiles(const double* weights, const std::vector<double>& shared, double* values);
  void combine_tiles(const double* coefficients, Span<double> sums);

  Design& design_;
  const SoftmaxProblem& problem_;
  bool is_tiled_;
  Buffer<double> packed_;
};

}  // namespace widemargin
