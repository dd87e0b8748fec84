// The calls that solve a problem other than the dual one. src/backend/backend.ts states each one.
#include "binding/exports.h"
#include "lowrank/units.h"
#include "lssvm/solve.h"
#include "online/multiplicative.h"
#include "reduced/greedy_regression.h"
#include "reduced/hinge_simplex.h"

namespace widemargin {
namespace {

// A batch of problems, and the solutions that its job fills in.
template <typename Batch, typename Solution>
struct Solving {
  Batch batch;
  std::vector<Solution> solutions;
};

lssvm::Settings read_least_squares_settings(const Argument& given) {
  lssvm::Settings settings;
  settings.solver = static_cast<lssvm::Solver>(given["solver"].choice({"cholesky", "woodbury", "cg", "smo"}));
  settings.has_intercept = given["hasIntercept"].flag();
  settings.tolerance = given["tolerance"].number();
  settings.max_iterations = given["maxIterations"].optional_count();
  settings.pair_selection =
      static_cast<lssvm::PairSelection>(given["pairSelection"].choice({"functional-gain", "max-violation"}));
  settings.preconditioner_rank = given["preconditionerRank"].count();
  return settings;
}

FeatureMap read_feature_map(Matrix matrix, const Argument& columns) {
  const auto shift = columns["shift"].array<const double>();
  if (matrix.is_sparse()) {
    matrix.indices = columns["slots"].array<const int>(matrix.row_start(matrix.rows)).data();
  } else {
    columns.require(shift.size() == matrix.columns, "has another width than the data");
  }
  return {matrix, shift, columns["factor"].array<const double>(shift.size())};
}

Napi::Value solve_least_squares(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const auto job = std::make_shared<Solving<lssvm::Batch, lssvm::Solution>>();
  lssvm::Batch& batch = job->batch;
  batch.data = call[0].kernel_data();
  if (call[1].is_given()) batch.features = read_feature_map(batch.data.rows, call[1]);
  batch.used_rows = call[2]["usedRows"].indices(batch.data.rows.rows);
  batch.settings = read_least_squares_settings(call[3]);
  call[2]["systems"].for_each([&](const Argument& given) {
    const Span<const int> rows = given["rows"].indices(batch.data.rows.rows);
    const auto targets = given["targets"].array<const double>();
    given.require(!rows.empty() && !targets.empty() && targets.size() % rows.size() == 0, "has ragged targets");
    batch.systems.push_back({rows, given["costs"].array<const double>(rows.size()), targets});
    lssvm::Solution& solution = job->solutions.emplace_back();
    solution.coefficients = given["coefficients"].array<double>(targets.size());
    solution.sensitivities = given["sensitivities"].optional_array<double>(rows.size());
    solution.kernel_diagonal = given["kernelDiagonal"].optional_array<double>(rows.size());
  });
  call.need(call[3]["bytes"].number());
  const auto describe = [job](Napi::Env env) {
    return to_list(env, job->solutions, [&](const lssvm::Solution& solution) {
      Napi::Object result = Napi::Object::New(env);
      result.Set("outcomes", to_list(env, solution.outcomes, [&](const Outcome& each) { return to_value(env, each); }));
      result.Set("intercepts", to_value(env, solution.intercepts));
      return result;
    });
  };
  return call.start([job](const Team& team) { lssvm::solve(job->batch, job->solutions, team); }, describe);
}

Napi::Value describe_greedy(Napi::Env env, const GreedySolution& solution) {
  Napi::Object result = to_value(env, solution.outcome);
  result.Set("positions", to_value(env, solution.positions));
  result.Set("coefficients", to_value(env, solution.coefficients));
  result.Set("intercept", solution.intercept);
  result.Set("squaredErrors", to_value(env, solution.squared_errors));
  result.Set("spansRows", solution.spans_rows);
  return result;
}

Napi::Value start_greedy(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const Argument given = call[1];
  GreedyProblem problem;
  problem.data = call[0].kernel_data();
  problem.rows = given["rows"].indices(problem.data.rows.rows);
  const Index size = problem.rows.size();
  problem.order = given["order"].indices(size);
  given.require(problem.order.size() == size, "has too short an order");
  problem.most_vectors = given["mostVectors"].index(size + 1);
  problem.huber.targets = given["targets"].array<const double>(size);
  problem.huber.weights = given["weights"].array<const double>(size);
  problem.huber.epsilon = given["epsilon"].number();
  problem.huber.delta = given["delta"].number();
  problem.huber.ridge = given["ridge"].number();
  problem.huber.has_intercept = given["hasIntercept"].flag();
  call.need(problem.bytes(call.job().max_threads()));
  return call.start_for_result([problem](const Team& team) { return solve_greedy(problem, team); }, describe_greedy);
}

Napi::Value start_hinge_program(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const auto costs = call[0]["costs"].array<const double>();
  const Span<double> coefficients = call[1].array<double>();
  const HingeProgram program{call[0]["matrix"].array<const double>(costs.size() * coefficients.size()),
                             call[0]["margins"].array<const double>(costs.size()), costs};
  call.need(program.bytes());
  return call.start_for_result(
      [=](const Team& team) { return solve_hinge_program(program, team.job(), coefficients); });
}

Napi::Value fit_units(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const Argument given = call[0];
  const Matrix matrix = given["X"].matrix();
  const Span<const int> rows = given["rows"].indices(matrix.rows);
  const lowrank::UnitProblem problem{
      matrix,
      given["factor"].array<const double>(matrix.columns),
      rows,
      given["targets"].array<const double>(rows.size()),
      given["weights"].array<const double>(rows.size()),
      static_cast<lowrank::Basis>(given["basis"].choice({"robust-rbf", "simplex"})),
      static_cast<lowrank::Objective>(given["objective"].choice({"absolute", "squared", "target", "loss"})),
      given["C"].number(),
      given["learningRate"].number(),
      given["epochs"].count()};
  const Span<double> coefficients = call[1]["coefficients"].array<double>();
  const Index values = (coefficients.size() - 1) * matrix.columns;
  const lowrank::Units units{call[1]["centers"].array<double>(values), call[1]["shapes"].array<double>(values),
                             coefficients};
  call.need(lowrank::unit_fit_bytes(problem, units.count()));
  return call.start_for_result([=](const Team& team) { return lowrank::fit_units(problem, units, team); });
}

Napi::Value sweep(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const Argument given = call[0];
  const KernelData data = given["data"].kernel_data();
  const Index rows = data.rows.rows;
  const Index classes = given["classCount"].count();
  const JointProblem problem{data,
                             given["labels"].indices(classes),
                             classes,
                             given["costs"].array<const double>(rows),
                             given["units"].array<const double>(rows),
                             given["coupled"].flag(),
                             given["stopping"].choice({"kkt", "move"}) == 1,
                             given["tolerance"].number(),
                             given["maxSweeps"].count()};
  given.require(problem.labels.size() == rows, "has too few labels");
  const Span<double> slacks = call[1].array<double>(rows * classes);
  call.need_doubles(4 * slacks.size());
  return call.start_for_result([=](const Team& team) { return sweep_multiplicatively(problem, slacks, team); });
}

}  // namespace

void export_solvers(Napi::Object exports) {
  export_function(exports, "solveLeastSquares", solve_least_squares);
  export_function(exports, "solveGreedy", start_greedy);
  export_function(exports, "solveHingeProgram", start_hinge_program);
  export_function(exports, "fitUnits", fit_units);
  export_function(exports, "sweepMultiplicatively", sweep);
}

}  // namespace widemargin
