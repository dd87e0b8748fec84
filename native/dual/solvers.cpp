#include "dual/solvers.h"

#include "dual/active_set.h"
#include "dual/block_smo.h"
#include "dual/classic/solvers.h"
#include "dual/elsvm.h"
#include "dual/logistic.h"

namespace widemargin {
namespace {

constexpr const char* kSmallerBlock = "A smaller solverOptions.workingSetSize, or fewer rows, needs less.";
constexpr const char* kUseBlockSmo = "solver: 'block-smo' needs less.";

constexpr DualSolver kSolvers[] = {
    {"auto", solve_block_smo, block_smo_bytes, kSmallerBlock},
    {"block-smo", solve_block_smo, block_smo_bytes, kSmallerBlock},
    {"smo", solve_smo, pair_solver_bytes, kUseBlockSmo},
    {"svmlight", solve_svmlight, block_smo_bytes, kSmallerBlock},
    {"chunking", solve_chunking, chunking_bytes, kUseBlockSmo},
    {"isda", solve_isda, pair_solver_bytes, kUseBlockSmo},
    {"mdm", solve_mdm, pair_solver_bytes, kUseBlockSmo},
    {"frank-wolfe", solve_frank_wolfe, pair_solver_bytes, kUseBlockSmo},
    {"active-set", solve_active_set, active_set_bytes, kUseBlockSmo},
    {"simple-svm", solve_simple_svm, active_set_bytes, kUseBlockSmo},
    {"lagrangian", solve_elsvm, elsvm_bytes, kSmallerBlock},
    {"logistic", solve_logistic, logistic_bytes, kSmallerBlock},
    {"modified-frank-wolfe", solve_modified_frank_wolfe, pair_solver_bytes, "Fewer rows need less."},
};

}  // namespace

const DualSolver& dual_solver(std::string_view name) {
  for (const DualSolver& solver : kSolvers) {
    if (name == solver.name) return solver;
  }
  throw Error("INTERNAL", "The native core has no solver called " + std::string(name) + ". Rebuild it.");
}

}  // namespace widemargin
