// Prediction: machine m answers sum over j of coefficients[m][j] * k(centers[j], x) + intercepts[m].
#pragma once

#include <memory>

#include "core/outcome.h"
#include "core/team.h"
#include "kernel/kernel_data.h"

namespace widemargin {

// Any number of threads may use it at once.
class PackedMachines {
 public:
  virtual ~PackedMachines() = default;

  virtual Index machines() const = 0;
  virtual Index bytes() const = 0;
  // Writes rows x machines values.
  virtual void decide(const Matrix& rows, double* values, const Team& team) const = 0;
};

// `coefficients` is machines x centers. Single precision is used only if it suits them and the centers. The result
// keeps no reference to the arguments.
std::unique_ptr<PackedMachines> pack_machines(const RowSet& centers, const Matrix& coefficients,
                                              Span<const double> intercepts, Precision precision, const Team& team);

}  // namespace widemargin
