// Decides when block SMO should hand a problem to the active-set method.
//
// SMO's remaining time cannot be foreseen, but the active-set method's roughly can, from the number of free variables.
// So SMO runs until it has spent what the other would need to finish, and the total is never far above the better one.
// Work is counted, in multiply-adds of a single-precision tile, so the decision depends on neither clock nor threads.
#pragma once

#include "dual/block_solver.h"

namespace widemargin {

class HandOver {
 public:
  HandOver(const Iterate& iterate, const Hessian& hessian, const DualSettings& settings);

  // What the active-set method may take for its list and factor.
  double most_bytes() const;
  void record(Index members, Index active, const BlockResult& round, Precision precision);
  bool is_due() const { return possible_ && spent_ >= price_; }
  // The SMO steps on a block of this size that would make it due, or more.
  std::int64_t steps_left(Index members) const;
  // Updates the price. The active variables must include all free ones.
  void appraise(Span<const int> active);
  void rule_out() { possible_ = false; }

 private:
  const Iterate& iterate_;
  const Hessian& hessian_;
  bool possible_;
  double spent_ = 0;
  double price_ = HUGE_VAL;
};

}  // namespace widemargin
