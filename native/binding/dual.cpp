// The calls that solve dual problems. src/backend/backend.ts states each one.
#include <algorithm>

#include "binding/exports.h"
#include "dual/batch.h"
#include "dual/pairs.h"

namespace widemargin {
namespace {

DualProblem read_dual_problem(const Argument& given, Index data_rows) {
  DualProblem problem;
  problem.rows = given["rows"].indices(data_rows);
  const Index size = problem.size();
  problem.linear = given["linear"].array<const double>(size);
  problem.lower = given["lower"].array<const double>(size);
  problem.upper = given["upper"].array<const double>(size);
  problem.diagonal_shift = given["diagonalShift"].optional_array<const double>(size);
  problem.start = given["start"].array<const double>(size);
  problem.start_products = given["startProducts"].optional_array<const double>(size);
  problem.start_error = given["startError"].optional_number().value_or(0);
  problem.epsilon = given["epsilon"].number();
  problem.kernel_offset = given["kernelOffset"].number();
  problem.equalities = static_cast<int>(given["equalities"].index(kMostGroups + 1));
  if (const Argument coupling = given["coupling"]; coupling.is_given()) {
    const Index functions = coupling["functions"].count();
    problem.coupling = {static_cast<int>(functions), coupling["raises"].indices(functions),
                        coupling["lowers"].indices(functions, -1), problem.kernel_offset};
    coupling.require(problem.coupling.raises.size() == size && problem.coupling.lowers.size() == size, "is too short");
    problem.kernel_offset = 0;
  }
  return problem;
}

SolverOptions read_solver_options(const Napi::Object& object) {
  SolverOptions options;
  Argument(object.GetPropertyNames()).for_each([&](const Argument& name) {
    const Napi::Value value = object.Get(name.value());
    if (value.IsBoolean()) options.set(name.text(), value.ToBoolean().Value());
    if (value.IsNumber()) options.set(name.text(), value.ToNumber().DoubleValue());
    if (value.IsString()) options.set(name.text(), value.ToString().Utf8Value());
  });
  return options;
}

DualSettings read_dual_settings(const Argument& given, const Job& job) {
  DualSettings settings;
  settings.solver = given["solver"].text();
  settings.options = read_solver_options(given["solverOptions"].value().As<Napi::Object>());
  settings.seed = static_cast<std::uint32_t>(given["seed"].count());
  settings.tolerance = given["tolerance"].number();
  settings.gap_tolerance = given["gapTolerance"].optional_number();
  settings.max_iterations = given["maxIterations"].optional_count();
  settings.precision = given["precision"].precision();
  settings.budget_bytes = job.budget().bytes;
  return settings;
}

struct DualSolving {
  DualBatch batch;
  std::vector<DualSolution> solutions;
};

Napi::Value solve_dual(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const auto job = std::make_shared<DualSolving>();
  DualBatch& batch = job->batch;
  batch.data = call[0].kernel_data();
  const Index rows = batch.data.rows.rows;
  batch.settings = read_dual_settings(call[2], call.job());
  if (const Argument distances = call[2]["distances"]; distances.is_given()) {
    batch.distances = {distances["exponents"].array<const float>(rows * distance_stride(rows)),
                       distances["gamma"].number()};
  }
  Span<double> room = call[3].array<double>();
  call[1].for_each([&](const Argument& given) {
    const Index size = batch.problems.emplace_back(read_dual_problem(given, rows)).size();
    call[3].require(size <= room.size(), "is too short");
    DualSolution& solution = job->solutions.emplace_back();
    solution.products = given["products"].optional_array<double>(size);
    solution.values = room.slice(0, size);
    room = room.slice(size, room.size());
  });
  call.need(batch.least_bytes());
  const auto describe = [job](Napi::Env env) {
    const DualProblem* problem = job->batch.problems.data();
    return to_list(env, job->solutions, [&](const DualSolution& solution) {
      Napi::Object result = to_value(env, solution.outcome);
      result.Set("solver", solution.solver);
      result.Set("multipliers", to_value(env, Span(solution.multipliers.data(), (problem++)->equalities)));
      if (solution.product_error) result.Set("productError", *solution.product_error);
      return result;
    });
  };
  return call.start([job](const Team& team) { job->batch.solve(job->solutions, team); }, describe);
}

Classes read_classes(const Argument& given, Index data_rows) {
  const Span<const int> rows = given["rows"].indices(data_rows);
  const Span<const int> starts = given["starts"].indices(rows.size() + 1);
  given.require(
      !starts.empty() && std::adjacent_find(starts.begin(), starts.end(), std::greater_equal()) == starts.end(),
      "has an empty class");
  return {rows, starts};
}

// Rows that are looked up in the kernel matrix of their pair.
Classes read_members(const Argument& given, const PairBatch& batch) {
  const Classes members = read_classes(given, batch.data.rows.rows);
  given.require(members.count() == batch.classes.count(), "has other classes");
  for (int c = 0; c < members.count(); ++c) {
    const Span<const int> all = batch.classes.rows_of(c);
    for (const int row : members.rows_of(c)) {
      given.require(std::binary_search(all.begin(), all.end(), row), "has a row of another class");
    }
  }
  return members;
}

ClassProblem read_class_problem(const Argument& given, const PairBatch& batch) {
  const Classes classes = read_members(given, batch);
  for (int c = 0; c < classes.count(); ++c)
    given.require(classes.size_of(c) <= batch.classes.size_of(c), "is too long");
  return {read_dual_problem(given, batch.data.rows.rows), classes};
}

PairBatch read_pair_batch(JobCall& call) {
  PairBatch batch;
  batch.data = call[0].kernel_data();
  batch.classes = read_classes(call[1]["problem"], batch.data.rows.rows);
  batch.sides = call[1]["sides"].indices(batch.classes.count());
  batch.settings = read_dual_settings(call[2], call.job());
  batch.outcomes = call[3]["outcomes"].array<double>(batch.size() * PairBatch::kOutcomeSize);
  call.need(batch.least_bytes());
  return batch;
}

Napi::Value solve_pairs(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const PairBatch batch = read_pair_batch(call);
  const ClassProblem problem = read_class_problem(call[1]["problem"], batch);
  Index terms = 0;
  for (Index pair = 0; pair < batch.size(); ++pair) terms += batch.rows_of(pair);
  const Argument room = call[3];
  const PairMachines machines{room["ends"].array<int>(batch.size()), room["rows"].array<int>(terms),
                              room["coefficients"].array<double>(terms),
                              room["intercepts"].array<double>(batch.size())};
  return call.start_for_result([=](const Team& team) { return batch.solve(problem, machines, team); },
                               [](Napi::Env env, const std::set<std::string>& names) {
                                 return to_list(env, std::vector(names.begin(), names.end()),
                                                [](const std::string& name) { return name; });
                               });
}

Napi::Value calibrate_pairs(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const PairBatch batch = read_pair_batch(call);
  const Argument held = call[1]["held"];
  CalibrationFolds folds;
  folds.held = read_members(held, batch);
  folds.held_weights = held["weights"].array<const double>(folds.held.rows.size());
  call[1]["folds"].for_each([&](const Argument& given) { folds.problems.push_back(read_class_problem(given, batch)); });
  call[1].require(!folds.problems.empty(), "has no folds");
  const PairSigmoids sigmoids{call[3]["slopes"].array<double>(batch.size()),
                              call[3]["offsets"].array<double>(batch.size())};
  return call.start([=](const Team& team) { batch.calibrate(folds, sigmoids, team); });
}

}  // namespace

void export_dual_solvers(Napi::Object exports) {
  export_function(exports, "solveDual", solve_dual);
  export_function(exports, "solvePairs", solve_pairs);
  export_function(exports, "calibratePairs", calibrate_pairs);
}

}  // namespace widemargin
