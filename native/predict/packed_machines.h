// Prediction: machine m answers sum over j of coefficients[m][j] * k(centers[j], x) + intercepts[m].
#pragma once

#include <memory>

#include "core/outcome.h"
#include "core/team.h"
#include "kernel/kernel_data.h"

namespace widemargin {

// What the core keeps of a model between predictions.
class Packed {
 public:
  virtual ~Packed() = default;

  virtual Index bytes() const = 0;
};

// Any number of threads may use it at once.
class PackedMachines : public Packed {
 public:
  virtual Index machines() const = 0;
  // Writes rows x machines values.
  virtual void decide(const Matrix& rows, double* values, const Team& team) const = 0;
};

// `coefficients` is machines x centers. Single precision is used only if it suits them and the centers. The result
// keeps no reference to the arguments.
std::unique_ptr<PackedMachines> pack_machines(const RowSet& centers, const Matrix& coefficients,
                                              Span<const double> intercepts, Precision precision, const Team& team);

}  // namespace widemargin
