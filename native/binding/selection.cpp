// The calls that choose a few of many rows. src/backend/backend.ts states each one.
#include "binding/exports.h"
#include "nystrom/center_selection.h"
#include "reduced/independent_rows.h"
#include "reduced/orthogonal_selection.h"
#include "reduced/pursuit.h"

namespace widemargin {
namespace {

Napi::Value describe_selection(Napi::Env env, const Selection& selection) {
  Napi::Object result = Napi::Object::New(env);
  result.Set("positions", to_value(env, selection.positions));
  result.Set("indefinite", selection.indefinite);
  result.Set("complete", selection.complete);
  return result;
}

Napi::Value describe_fits(Napi::Env env, const NestedFits& fits) {
  Napi::Object result = Napi::Object::New(env);
  result.Set("positions", to_value(env, fits.positions));
  result.Set("factor", to_value(env, fits.factor));
  result.Set("projections", to_value(env, fits.projections));
  result.Set("errors", to_value(env, fits.errors));
  result.Set("complete", fits.complete);
  return result;
}

Napi::Value select_centers(const Napi::CallbackInfo& info) {
  enum Rule : std::uint8_t { kPivots, kFarthest, kEntropy, kReducedSet };
  JobCall call(info);
  const RowSet pool = read_centers(call, 0);
  const Argument given = call[1];
  const int rule = given["name"].choice({"pivoted-cholesky", "farthest-point", "renyi-entropy", "reduced-set"});
  const Index count = given["count"].count();
  given.require(rule != kEntropy || count <= pool.size(), "asks for more rows than the pool has");
  const double offset = given["kernelOffset"].optional_number().value_or(0);
  const Span<const int> exchanges = given["exchanges"].indices(pool.size());
  const auto values = given["values"].array<const double>();
  const Index factor_columns = rule == kPivots || rule == kReducedSet ? count : 0;
  call.need_doubles(whole_strips(pool.size()) * (kStrip + factor_columns) + values.size());
  const auto select = [=](const Team& team) {
    if (rule == kPivots) return select_pivots(pool, count, offset, team);
    if (rule == kReducedSet) return select_reduced_set(pool, count, offset, values, team);
    return rule == kFarthest ? select_farthest(pool, count, team) : select_by_entropy(pool, count, exchanges, team);
  };
  return call.start_for_result(select, describe_selection);
}

Napi::Value pursue_directions(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const Argument given = call[0];
  const Index size = given["size"].count();
  const Index outputs = given["outputs"].count();
  const PursuitProblem problem{size,
                               outputs,
                               given["gram"].array<const double>(triangle_row(size + 1 + outputs)).data(),
                               given["heldOut"].optional_array<const double>(triangle_row(size + 1 + outputs)).data(),
                               given["kernel"].optional_array<const double>(triangle_row(size)).data(),
                               given["ridge"].number(),
                               given["count"].count(),
                               given["inOrder"].flag()};
  call.need_doubles((problem.count + outputs + 3) * (size + 1 + 2 * problem.count));
  return call.start_for_result([=](const Team& team) { return pursue(problem, team); }, describe_fits);
}

Napi::Value select_orthogonal(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const RowSet candidates = read_centers(call, 0);
  const RowBatch batch = read_batch(call[1]);
  call[1].require(batch.targets.size() == candidates.size(), "has other rows than the candidates");
  const Argument given = call[2];
  const OrthogonalRule rule{given["count"].count(),
                            given["kernelOffset"].number(),
                            given["constantFirst"].flag(),
                            given["leastSquareShare"].number(),
                            given["leastMeanSquare"].number(),
                            given["leastGainShare"].number()};
  call.need(SymmetricMatrix::bytes(candidates.size()));
  call.need_doubles(candidates.size() * (rule.count + 2 * batch.outputs + 4 * kStrip) + rule.count * rule.count);
  return call.start_for_result([=](const Team& team) { return select_orthogonally(candidates, batch, rule, team); },
                               describe_fits);
}

Napi::Value select_independent_rows(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const RowSet pool = call[0].row_set();
  const Index count = call[1].count();
  const double threshold = call[2].number();
  // Only the kept rows and one block are ever packed.
  call.need(RowSet{pool.data, pool.rows.slice(0, count + kIndependenceBlock)}.packed_bytes());
  call.need_doubles(count * count + kIndependenceBlock * (count + kIndependenceBlock));
  return call.start_for_result([=](const Team& team) { return select_independent(pool, count, threshold, team); },
                               describe_selection);
}

}  // namespace

void export_selection(Napi::Object exports) {
  export_function(exports, "selectCenters", select_centers);
  export_function(exports, "pursue", pursue_directions);
  export_function(exports, "selectOrthogonally", select_orthogonal);
  export_function(exports, "selectIndependent", select_independent_rows);
}

}  // namespace widemargin
