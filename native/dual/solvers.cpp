#include "dual/solvers.h"

#include "dual/active_set/active_set.h"
#include "dual/block_smo/block_smo.h"
#include "dual/classic/lagrangian_decomposition.h"
#include "dual/classic/solvers.h"
#include "dual/logistic/logistic.h"

namespace widemargin {
namespace {

constexpr DualSolver kSolvers[] = {
    {"auto", solve_block_smo, block_smo_bytes},
    {"block-smo", solve_block_smo, block_smo_bytes},
    {"smo", solve_smo, pair_solver_bytes},
    {"svmlight", solve_svmlight, block_smo_bytes},
    {"chunking", solve_chunking, chunking_bytes},
    {"isda", solve_isda, pair_solver_bytes},
    {"mdm", solve_mdm, pair_solver_bytes},
    {"frank-wolfe", solve_frank_wolfe, pair_solver_bytes},
    {"active-set", solve_active_set, active_set_bytes},
    {"simple-svm", solve_simple_svm, active_set_bytes},
    {"lagrangian", solve_lagrangian_decomposition, lagrangian_decomposition_bytes},
    {"logistic", solve_logistic, logistic_bytes},
    {"modified-frank-wolfe", solve_modified_frank_wolfe, pair_solver_bytes},
};

}  // namespace

const DualSolver& dual_solver(std::string_view name) {
  for (const DualSolver& solver : kSolvers) {
    if (name == solver.name) return solver;
  }
  throw Error("INTERNAL", "The native core has no solver called " + std::string(name) + ". Rebuild it.");
}

}  // namespace widemargin
