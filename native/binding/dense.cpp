// The calls that form and factor dense matrices. src/backend/backend.ts states each one.
#include "binding/exports.h"
#include "kernel/distances.h"
#include "linalg/gram.h"

namespace widemargin {
namespace {

Napi::Value start_measuring(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const RowSet set = call[0].row_set();
  const Index size = set.data.rows.rows;
  float* exponents = call[1].array<float>(size * distance_stride(size)).data();
  return call.start([=](const Team& team) { measure_distances(set.data, set.rows, exponents, team); });
}

// Starts a job that writes one triangle over the centers, with this many matrices of that size at hand.
template <void (*Write)(const RowSet&, double, double*, const Team&), int Matrices>
Napi::Value write_triangle(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const RowSet centers = read_centers(call, 0);
  const double offset = call[1].number();
  double* triangle = call[2].array<double>(triangle_row(centers.size())).data();
  call.need(Matrices * SymmetricMatrix::bytes(centers.size()));
  return call.start([=](const Team& team) { Write(centers, offset, triangle, team); });
}

Napi::Value factor_packed(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const Index size = call[0].count();
  double* triangle = call[1].array<double>(triangle_row(size)).data();
  call.need(2 * SymmetricMatrix::bytes(size));
  return call.start_for_result([=](const Team& team) { return factor_triangle(size, triangle, team); });
}

Napi::Value sum_feature_gram(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const RowSet centers = read_centers(call, 0);
  const double* whitening = call[1].optional_array<const double>(triangle_row(centers.size())).data();
  const RowBatch batch = read_batch(call[2]);
  const Index columns = centers.size() + 1 + batch.outputs;
  double* gram = call[3].array<double>(triangle_row(columns)).data();
  call.need(4 * SymmetricMatrix::bytes(columns) + GramAccumulator::bytes(columns, 1));
  return call.start_for_result(
      [=](const Team& team) { return add_feature_gram(centers, whitening, batch, gram, team); });
}

Napi::Value sum_residuals(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const RowSet centers = read_centers(call, 0);
  const RowBatch batch = read_batch(call[2]);
  const double* coefficients = call[1].array<const double>(batch.outputs * (centers.size() + 1)).data();
  const Span<double> sums = call[3].array<double>(batch.outputs * (centers.size() + 2));
  call.need_doubles(kMostResidualParts * sums.size());
  call.need(2 * SymmetricMatrix::bytes(centers.size()));
  return call.start_for_result(
      [=](const Team& team) { return add_residual_sums(centers, coefficients, batch, sums.data(), team); });
}

}  // namespace

RowSet read_centers(JobCall& call, std::size_t position) {
  const RowSet set = call[position].row_set();
  call.need(set.packed_bytes());
  return set;
}

RowBatch read_batch(const Argument& given) {
  const Matrix matrix = given["X"].matrix();
  const Span<const int> rows = given["rows"].indices(matrix.rows);
  const RowBatch batch{matrix,
                       rows,
                       given["weights"].array<const double>(rows.size()),
                       given["targets"].optional_array<const double>(rows.size()),
                       given["codebook"].array<const double>(),
                       given["outputs"].count()};
  const auto has_code = [&](double row) { return row >= 0 && (row + 1) * batch.outputs <= batch.codebook.size(); };
  given.require(batch.codebook.empty() || std::all_of(batch.targets.begin(), batch.targets.end(), has_code),
                "has a target beyond its codebook");
  return batch;
}

void export_dense_algebra(Napi::Object exports) {
  export_function(exports, "measureDistances", start_measuring);
  export_function(exports, "kernelTriangle", write_triangle<write_center_kernel, 1>);
  export_function(exports, "whitenCenters", write_triangle<invert_center_factor, 2>);
  export_function(exports, "factorTriangle", factor_packed);
  export_function(exports, "addFeatureGram", sum_feature_gram);
  export_function(exports, "addResidualSums", sum_residuals);
}

}  // namespace widemargin
