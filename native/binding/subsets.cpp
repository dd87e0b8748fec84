// The calls that choose the vectors of sparse least-squares models. src/backend/native/subsets.ts has their types.
#include <algorithm>

#include "binding/exports.h"
#include "binding/row_sets.h"
#include "sparse/independent_rows.h"
#include "sparse/orthogonal_selection.h"
#include "sparse/pursuit.h"

namespace widemargin {
namespace {

JobPlan subset_plan() {
  JobPlan plan;
  plan.advice = "Method 'scdp' with a small poolSize needs less.";
  return plan;
}

Index whole_number(const Napi::Value& object, const char* name) { return static_cast<Index>(number(object, name)); }

// Starts a job whose work returns NestedFits.
template <typename Work>
Napi::Value start_selecting(const Napi::Value& limits, JobPlan plan, const Work& work) {
  const auto fits = std::make_shared<NestedFits>();
  plan.run = [fits, work](const Team& team) { *fits = work(team); };
  plan.finish = [fits](Napi::Env env) {
    Napi::Object result = Napi::Object::New(env);
    result.Set("positions", to_positions(env, fits->positions));
    result.Set("factor", to_array(env, fits->factor));
    result.Set("projections", to_array(env, fits->projections));
    result.Set("errors", to_array(env, fits->errors));
    result.Set("complete", fits->complete);
    return result;
  };
  return start_job(limits, std::move(plan));
}

Napi::Value kernel_triangle(const Napi::CallbackInfo& info) {
  JobPlan plan = subset_plan();
  const RowSet centres = read_row_set(info[0], plan);
  const double offset = info[1].As<Napi::Number>();
  double* triangle = plan.pins.span<double>(info[2]).data();
  plan.bytes += SymmetricMatrix::bytes(centres.size());
  plan.run = [=](const Team& team) { write_centre_kernel(centres, offset, triangle, team); };
  return start_job(info[3], std::move(plan));
}

Napi::Value pursue_directions(const Napi::CallbackInfo& info) {
  JobPlan plan = subset_plan();
  const auto object = info[0].As<Napi::Object>();
  const auto triangle = [&](const char* name) { return plan.pins.span<const double>(object.Get(name)).data(); };
  const PursuitProblem problem{whole_number(object, "size"),
                               whole_number(object, "outputs"),
                               triangle("gram"),
                               triangle("heldOut"),
                               triangle("kernel"),
                               number(object, "ridge"),
                               whole_number(object, "count"),
                               object.Get("inOrder").ToBoolean()};
  plan.bytes = bytes_of((problem.count + problem.outputs + 3) * (problem.size + 1 + 2 * problem.count));
  return start_selecting(info[1], std::move(plan), [=](const Team& team) { return pursue(problem, team); });
}

Napi::Value select_orthogonal(const Napi::CallbackInfo& info) {
  JobPlan plan = subset_plan();
  const RowSet candidates = read_row_set(info[0], plan);
  const RowBatch batch = read_batch(info[1], plan.pins);
  const auto object = info[2].As<Napi::Object>();
  const OrthogonalRule rule{whole_number(object, "count"),           number(object, "kernelOffset"),
                            object.Get("constantFirst").ToBoolean(), number(object, "leastSquareShare"),
                            number(object, "leastMeanSquare"),       number(object, "leastGainShare")};
  plan.bytes += SymmetricMatrix::bytes(candidates.size()) +
                bytes_of(candidates.size() * (rule.count + 2 * batch.outputs + 4 * kStrip) + rule.count * rule.count);
  return start_selecting(info[3], std::move(plan),
                         [=](const Team& team) { return select_orthogonally(candidates, batch, rule, team); });
}

Napi::Value select_independent_rows(const Napi::CallbackInfo& info) {
  JobPlan plan = subset_plan();
  const RowSet pool = read_row_set(info[0], plan);
  const Index count = info[1].As<Napi::Number>().Int64Value();
  const double threshold = info[2].As<Napi::Number>();
  // Only the kept rows and one block are ever packed.
  plan.bytes *= std::min(static_cast<double>(count + kIndependenceBlock) / static_cast<double>(pool.size()), 1.0);
  plan.bytes += bytes_of(count * count + kIndependenceBlock * (count + kIndependenceBlock));
  return start_selecting(info[3], std::move(plan), [=](const Team& team) {
    Selection selection = select_independent(pool, count, threshold, team);
    return NestedFits{std::move(selection.positions), {}, {}, {}, selection.complete};
  });
}

}  // namespace

void export_subsets(Napi::Object exports) {
  export_function(exports, "kernelTriangle", kernel_triangle);
  export_function(exports, "pursue", pursue_directions);
  export_function(exports, "selectOrthogonally", select_orthogonal);
  export_function(exports, "selectIndependent", select_independent_rows);
}

}  // namespace widemargin
