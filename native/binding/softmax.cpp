// The call that solves logistic regressions. src/backend/problems/softmax.ts states it.
#include "binding/exports.h"
#include "softmax/problem.h"

namespace widemargin {
namespace {

Napi::Value start_softmax(const Napi::CallbackInfo& info) {
  JobCall call(info);
  const FeatureSource source = read_feature_source(call[0]);
  const SoftmaxSettings settings{call[2]["tolerance"].number(), call[2]["maxIterations"].optional_count()};
  std::vector<std::pair<SoftmaxProblem, Span<double>>> problems;
  double most_bytes = 0;
  call[1].for_each([&](const Argument& given) {
    SoftmaxProblem problem;
    problem.classes = given["classCount"].count();
    problem.labels = given["labels"].indices(problem.classes);
    problem.primal.rows = given["rows"].indices(source.data.rows.rows);
    given.require(problem.classes >= 2 && problem.labels.size() == problem.primal.size(), "has too few labels");
    problem.primal.costs = given["costs"].array<const double>(problem.primal.size());
    const Span<double> weights = given["weights"].array<double>(problem.machines() * (source.stored_columns() + 1));
    if (given["isWarm"].flag()) problem.primal.start = weights;
    most_bytes = std::max(most_bytes, softmax_bytes(source, problem, call.job().max_threads()));
    problems.emplace_back(problem, weights);
  });
  call.need(source.bytes() + most_bytes);
  const auto solve = [=](const Team& team) {
    const Features features(source, team);
    std::vector<Outcome> outcomes;
    for (const auto& [problem, weights] : problems) {
      Progress progress(team.job(), 1 / static_cast<double>(problems.size()));
      outcomes.push_back(solve_softmax(features, problem, settings, weights, progress, team));
    }
    return outcomes;
  };
  return call.start_for_result(solve, [](Napi::Env env, const std::vector<Outcome>& outcomes) {
    return to_list(env, outcomes, [&](const Outcome& outcome) { return to_value(env, outcome); });
  });
}

}  // namespace

void export_softmax(Napi::Object exports) { export_function(exports, "solveSoftmax", start_softmax); }

}  // namespace widemargin
