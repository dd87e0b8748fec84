// Solves the dual problem of problem.h by the pivots of simplex.h, with partial pricing.
//
// Each round lists the basis and a few hundred candidates, pivots until the list is nearly optimal, and then updates
// the gradient of the variables that have not been shrunk away. The basis and its factor last from round to round.
#pragma once

#include <optional>

#include "core/scheduler.h"
#include "dual/active_set/simplex.h"
#include "dual/stall_watch.h"
#include "dual/stopping_rule.h"
#include "dual/working_set.h"

namespace widemargin {

// A solve in progress, which one method can take over from another.
struct DualState {
  const DualSettings& settings;
  Hessian& hessian;
  Progress& progress;
  Iterate& iterate;
  ActiveGradient& gradient;
  StoppingRule& stop;
  Outcome& outcome;
};

class ActiveSet {
 public:
  // New candidates in a round's list. As many may be kept from the last one.
  static Index candidates(Index variables);

  // The list and the factor may take `most_bytes`. Of those, the job's ticket covers `own_bytes`.
  ActiveSet(const DualState& state, EnteringRule rule, double most_bytes, double own_bytes);

  // These variables enter first.
  void begin_with(std::vector<int> variables) { first_ = std::move(variables); }
  // The gradient must be whole and in double precision. Returns nothing if the kernel proved indefinite or the memory
  // ran out. The point is feasible in any case, and the gradient can be restored unless time ran out.
  std::optional<StopReason> descend(std::int64_t most_iterations);
  bool met_negative_curvature() const { return simplex_.met_negative_curvature(); }
  // False if the gradient was left unfinished.
  bool in_time() const { return in_time_; }

 private:
  Extremes extremes() const { return state_.gradient.extremes(); }
  bool has_stalled() const;
  bool is_blurred() const;
  bool run_round(const Extremes& present, std::int64_t pivots_left);
  std::vector<int> worst_violators(const Extremes& present);
  std::vector<int> next_violators(const Extremes& present, double threshold);
  bool reserve(double bytes);
  std::optional<StopReason> unshrink_and_check();

  DualState state_;
  EnteringRule rule_;
  double most_bytes_;
  double reserved_bytes_;
  MemoryLoan loan_;
  Simplex simplex_;
  WorkingSet working_set_;
  StallWatch stall_;
  bool hard_margin_;
  bool shrinking_;
  bool in_time_ = true;
  std::vector<int> first_;
  int next_variable_ = 0;
  std::int64_t rounds_ = 0;
  std::int64_t check_round_;
  double check_violation_ = 0;
  double largest_diagonal_ = 0;
  // The total size of the moves, which bounds the rounding error that the gradient has gathered.
  double travel_ = 0;
  int refreshes_ = 0;
  // The violation when it last halved, and the pivots since then.
  double halved_violation_ = HUGE_VAL;
  std::int64_t idle_pivots_ = 0;
};

void solve_active_set(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                      DualSolution& solution);
void solve_simple_svm(const DualProblem& problem, const DualSettings& settings, Hessian& hessian, Progress& progress,
                      DualSolution& solution);

// The memory that one solve sets aside, for rows that store this many values on average.
double active_set_bytes(Index variables, double values_per_row, const DualSettings& settings);

}  // namespace widemargin
