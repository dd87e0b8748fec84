// Decides when block SMO should hand a problem to the active-set method.
//
// SMO's remaining time cannot be foreseen, but the active-set method's roughly can, from the number of free variables.
// So SMO runs until it has spent what the other would need to finish, and the total is never far above the better one.
// Work is counted, in multiply-adds of a single-precision tile, so the decision depends on neither clock nor threads.
#pragma once

#include "dual/block_smo/block_solver.h"

namespace widemargin {

class HandOver {
 public:
  HandOver(const Iterate& iterate, const Hessian& hessian, const DualSettings& settings);

  // What the active-set method may take for its list and factor.
  double most_bytes() const;
  void record(Index members, Index active, const BlockResult& round, Precision precision);
  // The active variables must include all free ones.
  bool is_due(Span<const int> active);
  // The SMO steps on a block of this size that would make it due, or more.
  std::int64_t steps_left(Index members) const;
  void rule_out() { possible_ = false; }

 private:
  double appraise(Span<const int> active) const;

  const Iterate& iterate_;
  const Hessian& hessian_;
  bool linear_;
  bool possible_;
  double spent_ = 0;
  double next_appraisal_ = 0;
  double price_ = HUGE_VAL;
};

}  // namespace widemargin
