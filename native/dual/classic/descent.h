// The loop around a classical solver: stopping, caps, shrinking, stalls, progress and the report.
//
// A solver supplies one function, which advances by a step, a sweep or a working set. The loop calls it in rounds, and
// looks at the whole problem between them.
#pragma once

#include <functional>
#include <optional>

#include "dual/block_smo/precision_guard.h"
#include "dual/stall_watch.h"
#include "dual/stopping_rule.h"

namespace widemargin {

// Returns false if it found nothing to do at the present tolerance.
using Advance = std::function<bool()>;

struct Assignment {
  const DualProblem& problem;
  const DualSettings& settings;
  Hessian& hessian;
  Progress& progress;
  // Steps are counted on from its `iterations`.
  DualSolution& solution;
};

struct DescentStyle {
  bool shrinking = true;
  // Whether the solver holds the size of the variables fixed, and leaves it to the loop to find the best one.
  bool normalised = false;
  // Set for a problem that is only a stage in solving another.
  std::optional<double> stage_tolerance;
};

class Descent {
 public:
  explicit Descent(const Assignment& assignment, const DescentStyle& style = {});

  // Descends, and fills in the solution.
  void solve(const Advance& advance);
  // Only descends. After convergence the whole gradient is current, and it may be called again.
  StopReason run(const Advance& advance);
  void set_stage_tolerance(double tolerance);

  const DualProblem& problem() const { return task_.problem; }
  Hessian& hessian() const { return task_.hessian; }
  Iterate& iterate() { return iterate_; }
  Span<const int> active() const { return gradient_.active(); }
  Extremes extremes() const { return iterate_.extremes(active()); }
  double tolerance() const { return stop_.tolerance(); }
  std::int64_t steps() const { return task_.solution.outcome.iterations; }
  std::int64_t steps_left() const { return cap_ - steps(); }
  double gain() const { return gain_; }
  double largest_diagonal() const { return round_.largest_diagonal; }

  // False at the cap or the time limit. Throws if the job has been cancelled.
  bool may_step() const;
  // Makes active variables' moves, and updates the gradient. Returns whether there were any.
  bool apply(const BlockResult& block);
  // The next three are for a step that updates the active gradient itself.
  void set_value(int variable, double value);
  void count(std::int64_t steps, double gain);
  void note_diagonal(double size) { round_.largest_diagonal = std::max(round_.largest_diagonal, size); }

  // Makes all variables active, with a current gradient. Returns false if time ran out first.
  bool restore();

 private:
  StopReason descend(const Advance& advance);
  bool is_out_of_time() const;
  bool is_check_due(double violation) const;
  bool unshrink_and_check();
  void run_round(const Advance& advance, const Extremes& present);
  void follow_ray();
  StopReason confirm(StopReason claim);

  Assignment task_;
  DescentStyle style_;
  Iterate iterate_{task_.problem, task_.solution.values};
  ActiveGradient gradient_{iterate_, task_.hessian};
  StoppingRule stop_;
  StallWatch stall_;
  BlockResult round_;
  std::int64_t cap_;
  bool hard_margin_;
  bool unbounded_;
  bool in_time_ = true;
  double gain_ = 0;
  std::int64_t rounds_ = 0;
  std::int64_t check_round_ = 0;
  double check_violation_ = 0;
};

}  // namespace widemargin
