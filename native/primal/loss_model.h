// The Hessian H = F'DF of the loss over the active rows, as coordinate descent sees it while it builds a step.
#pragma once

#include <memory>

#include "primal/design.h"

namespace widemargin {

class LossModel {
 public:
  virtual ~LossModel() = default;

  // Starts from a step of zero. Both lists ascend. The calls below name a column by its place in `columns`.
  virtual void open(Span<const int> active, Span<const int> columns) = 0;
  // About the multiply-adds of a sweep over the columns.
  virtual double sweep_cost() const = 0;
  // The column's entry on the diagonal of H.
  virtual double curvature(int place) const = 0;
  // The column's entry of H step.
  virtual double slope(int place) const = 0;
  // Adds to the column's entry of the step.
  virtual void move(int place, double change) = 0;
};

// The tall form holds H, so that the rows drop out of a sweep. Any other holds the columns' non-zeros.
std::unique_ptr<LossModel> make_loss_model(SystemForm form, Design& design);
double loss_model_bytes(SystemForm form, const FeatureSource& source, int threads);

}  // namespace widemargin
