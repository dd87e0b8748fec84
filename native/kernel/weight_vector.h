// Products of the linear kernel's matrix with a vector, through the weight vector: one pass over the sources and one
// over the targets, and not one over their pairs.
#pragma once

#include "kernel/kernel_matrix.h"

namespace widemargin {

class WeightVector final : public KernelProducts {
 public:
  // `rows` must outlive it.
  WeightVector(Points<double>& points, Span<const int> rows, const Team& team);

  void multiply(Span<const int> sources, Span<const double> weights, Span<const int> targets, double* sums) override;

 private:
  struct alignas(64) Worker {
    std::vector<int> rows;
    PointScratch<double> points;
  };

  Span<const Point<double>> fetch(Span<const int> places, Worker& worker) const;
  void add_source(const Point<double>& point, double weight);
  double product_with(const Point<double>& point) const;

  const Points<double>& points_;
  Span<const int> rows_;
  Team team_;
  std::vector<Worker> workers_;
  // The slots, the total weight, the weighted offsets, then the sources' cold columns.
  std::vector<double> sums_;
  std::vector<double> errors_;
  KeyNumbers cold_columns_;
  Index slots_ = points_.space().panel_slots();
};

}  // namespace widemargin
