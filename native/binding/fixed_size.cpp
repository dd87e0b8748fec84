// The calls behind fixed-size models. src/backend/native/fixed-size.ts has their types.
#include "binding/exports.h"
#include "binding/row_sets.h"
#include "linalg/gram.h"
#include "lssvm/centre_selection.h"
#include "lssvm/nystrom.h"

namespace widemargin {
namespace {

JobPlan new_plan() {
  JobPlan plan;
  plan.advice = "Fewer centers need less.";
  return plan;
}

// Starts a job whose result is a number, or a truth value as 0 or 1.
template <typename Work>
Napi::Value start_counting(const Napi::Value& limits, JobPlan plan, const Work& work) {
  const auto result = std::make_shared<double>();
  plan.run = [result, work](const Team& team) { *result = static_cast<double>(work(team)); };
  plan.finish = [result](Napi::Env env) { return Napi::Number::New(env, *result); };
  return start_job(limits, std::move(plan));
}

Napi::Value select_centres(const Napi::CallbackInfo& info) {
  enum Rule : std::uint8_t { kPivots, kFarthest, kEntropy, kReducedSet };
  JobPlan plan = new_plan();
  const RowSet pool = read_row_set(info[0], plan);
  const auto object = info[1].As<Napi::Object>();
  const int rule = choice(object, "name", {"pivoted-cholesky", "farthest-point", "renyi-entropy", "reduced-set"});
  const auto count = static_cast<Index>(number(object, "count"));
  const double offset = optional_number(object, "kernelOffset").value_or(0);
  const auto exchanges = plan.pins.span<const int>(object.Get("exchanges"));
  const auto values = plan.pins.span<const double>(object.Get("values"));
  const Index factor_columns = rule == kPivots || rule == kReducedSet ? count : 0;
  plan.bytes += bytes_of(round_up(pool.size(), kStrip) * (kStrip + factor_columns) + values.size());

  const auto selection = std::make_shared<Selection>();
  plan.run = [=](const Team& team) {
    if (rule == kPivots) *selection = select_pivots(pool, count, offset, team);
    if (rule == kReducedSet) *selection = select_reduced_set(pool, count, offset, values, team);
    if (rule == kFarthest) *selection = select_farthest(pool, count, team);
    if (rule == kEntropy) *selection = select_by_entropy(pool, count, exchanges, team);
  };
  plan.finish = [selection](Napi::Env env) {
    Napi::Object result = Napi::Object::New(env);
    result.Set("positions", to_positions(env, selection->positions));
    result.Set("indefinite", selection->indefinite);
    result.Set("complete", selection->complete);
    return result;
  };
  return start_job(info[2], std::move(plan));
}

Napi::Value whiten_centres(const Napi::CallbackInfo& info) {
  JobPlan plan = new_plan();
  const RowSet centres = read_row_set(info[0], plan);
  const double offset = info[1].As<Napi::Number>();
  double* whitening = plan.pins.span<double>(info[2]).data();
  plan.bytes += 2 * SymmetricMatrix::bytes(centres.size());
  plan.run = [=](const Team& team) { invert_centre_factor(centres, offset, whitening, team); };
  return start_job(info[3], std::move(plan));
}

Napi::Value factor_packed(const Napi::CallbackInfo& info) {
  JobPlan plan = new_plan();
  const Index size = info[0].As<Napi::Number>().Int64Value();
  double* triangle = plan.pins.span<double>(info[1]).data();
  plan.bytes = 2 * SymmetricMatrix::bytes(size);
  return start_counting(info[2], std::move(plan),
                        [=](const Team& team) { return factor_triangle(size, triangle, team); });
}

Napi::Value sum_feature_gram(const Napi::CallbackInfo& info) {
  JobPlan plan = new_plan();
  const RowSet centres = read_row_set(info[0], plan);
  const double* whitening = plan.pins.span<const double>(info[1]).data();
  const RowBatch batch = read_batch(info[2], plan.pins);
  double* gram = plan.pins.span<double>(info[3]).data();
  const Index columns = centres.size() + 1 + batch.outputs;
  plan.bytes += 4 * SymmetricMatrix::bytes(columns) + GramAccumulator::bytes(columns, 1);
  return start_counting(info[4], std::move(plan),
                        [=](const Team& team) { return add_feature_gram(centres, whitening, batch, gram, team); });
}

Napi::Value sum_residuals(const Napi::CallbackInfo& info) {
  JobPlan plan = new_plan();
  const RowSet centres = read_row_set(info[0], plan);
  const double* coefficients = plan.pins.span<const double>(info[1]).data();
  const RowBatch batch = read_batch(info[2], plan.pins);
  const Span<double> sums = plan.pins.span<double>(info[3]);
  plan.bytes += bytes_of(kMostResidualParts * sums.size()) + 2 * SymmetricMatrix::bytes(centres.size());
  return start_counting(info[4], std::move(plan), [=](const Team& team) {
    return add_residual_sums(centres, coefficients, batch, sums.data(), team);
  });
}

}  // namespace

void export_fixed_size(Napi::Object exports) {
  export_function(exports, "selectCentres", select_centres);
  export_function(exports, "whitenCentres", whiten_centres);
  export_function(exports, "factorTriangle", factor_packed);
  export_function(exports, "addFeatureGram", sum_feature_gram);
  export_function(exports, "addResidualSums", sum_residuals);
}

}  // namespace widemargin
