// Prediction from weights: machine m answers sum over k of weights[m][k] * x[columns[k]] + intercepts[m].
#pragma once

#include "predict/packed_machines.h"

namespace widemargin {

// `columns` ascends, and `weights` is machines x columns. The result keeps no reference to the arguments.
//
// The machines read rows that nobody has checked, which saves a pass over them. A row gets a value that is not finite
// if it holds such a value, or if its sparse columns do not ascend within the matrix's width.
//
// Except on dense rows with three or more machines, a value has the same bits as in src/inference/linear-predictor.ts,
// which takes the smallest predictions: the terms are added in the order of the columns, with no fused multiply-add.
std::unique_ptr<PackedMachines> pack_weights(Span<const int> columns, Span<const double> weights,
                                             Span<const double> intercepts, const Team& team);

}  // namespace widemargin
