// Prediction from many machines that each use few of the centers, as one-vs-one machines of many classes do. Only the
// centers are packed. The coefficients are most of such a model, and are read where they lie.
#pragma once

#include <functional>

#include "predict/packed_machines.h"
#include "predict/pair_rules.h"

namespace widemargin {

// Any number of threads may use it at once.
class PackedCenters : public Packed {
 public:
  // Receives the kernel values of `count` rows from `first` on, each `stride` after the one before.
  using Visit = std::function<void(Index first, Index count, const double* kernel, Index stride, int worker)>;

  virtual void visit_kernel(const Matrix& rows, const Team& team, const Visit& visit) const = 0;
};

// Single precision is used only if it suits the centers. The result keeps no reference to the arguments.
std::unique_ptr<PackedCenters> pack_centers(const RowSet& centers, Precision precision, const Team& team);

// A machine's value has the same bits in all three calls, and they depend on its own row alone.
struct SparseMachines {
  std::shared_ptr<const PackedCenters> centers;
  // Machines x centers, sparse and in double precision.
  Matrix coefficients;
  Span<const double> intercepts;

  // Writes rows x machines values.
  void decide(const Matrix& rows, double* values, const Team& team) const;
  // Writes the position of each row's class.
  void vote(const PairRule& rule, const Matrix& rows, double* winners, const Team& team) const;
  // Writes rows x classes.
  void couple(const PairRule& rule, const Matrix& rows, double* probabilities, const Team& team) const;
};

}  // namespace widemargin
