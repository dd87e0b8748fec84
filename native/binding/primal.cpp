// The binding of the primal solvers.
#include "binding/argument.h"
#include "binding/exports.h"
#include "binding/job_handle.h"
#include "binding/values.h"
#include "primal/batch.h"

namespace widemargin {
namespace {

struct PrimalJob {
  PrimalBatch batch;
  std::vector<PrimalSolution> solutions;
};

PrimalSettings read_primal_settings(const Argument& given) {
  PrimalSettings settings;
  settings.squared_loss = given["squaredLoss"].flag();
  settings.l1_penalty = given["penalty"].choice({"l2", "l1"}) == 1;
  settings.solver =
      static_cast<PrimalSolver>(given["solver"].choice({"newton", "newton-armijo", "fixed-point", "coordinate"}));
  settings.form = static_cast<SystemForm>(given["form"].choice({"tall", "wide", "iterative"}));
  settings.tolerance = given["tolerance"].number();
  settings.max_iterations = given["maxIterations"].optional_count();
  settings.seed = static_cast<std::uint32_t>(given["seed"].count());
  settings.may_change_over = given["mayChangeOver"].is_given() && given["mayChangeOver"].flag();
  return settings;
}

Napi::Value solve_primal(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const auto job = std::make_shared<PrimalJob>();
  PrimalBatch& batch = job->batch;
  batch.source = read_feature_source(call[0]);
  batch.settings = read_primal_settings(call[2]);
  const Index width = batch.source.stored_columns() + 1;
  call[1].for_each([&](const Argument& given) {
    const Span<const int> rows = given["rows"].indices(batch.source.data.rows.rows);
    const auto per_row = [&](const char* name) { return given[name].array<const double>(rows.size()); };
    batch.problems.push_back({rows, per_row("lower"), per_row("upper"), per_row("costs"),
                              given["start"].optional_array<const double>(width)});
  });
  const Span<double> weights = call[3].array<double>(length(batch.problems) * width);
  for (Index k = 0; k < length(batch.problems); ++k) job->solutions.push_back({{}, weights.slice(k * width, width)});
  // A second solver only buys speed, so a tight budget does without it.
  if (batch.settings.may_change_over && batch.least_bytes(call.job().max_threads()) > call.job().budget().bytes) {
    batch.settings.may_change_over = false;
    if (!batch.settings.squared_loss) batch.settings.solver = PrimalSolver::kCoordinate;
  }
  call.need(batch.least_bytes(call.job().max_threads()));
  const auto describe = [job](Napi::Env env) {
    return to_list(env, job->solutions, [&](const PrimalSolution& each) {
      Napi::Object result = to_value(env, each.outcome);
      if (each.changed_over) result.Set("changedOver", true);
      return result;
    });
  };
  return call.start([job](const Team& team) { job->batch.solve(job->solutions, team); }, describe);
}

}  // namespace

FeatureSource read_feature_source(const Argument& given) {
  FeatureSource source{given.kernel_data(), std::nullopt, given["interceptScaling"].number()};
  if (given["centers"].is_given()) source.centers = given["centers"].matrix();
  const Index scaled = source.data.scaling.columns.size();
  given.require(source.centers || scaled == 0 || scaled == source.stored_columns(), "scales only some columns");
  return source;
}

void export_primal(Napi::Object exports) { export_function(exports, "solvePrimal", solve_primal); }

}  // namespace widemargin
