// Speeds up block SMO where far more variables are free than a block holds. The blocks then undo most of each other's
// work, and the point creeps along one direction for dozens of passes over the kernel matrix.
//
// So every few rounds the point is pushed further along the way that it has come (Nesterov, 1983). The gradient is
// linear, so its change along that way is known already, and only variables that meet a bound cost kernel values.
// A push that would raise the objective is taken back.
#pragma once

#include <vector>

#include "dual/block_smo/block_solver.h"

namespace widemargin {

class Momentum {
 public:
  Momentum(Iterate& iterate, ActiveGradient& gradient, Hessian& hessian)
      : iterate_(iterate), gradient_(gradient), hessian_(hessian) {}

  // Follows each round, whose block had this many members.
  void observe(const BlockResult& round, Index members, Precision precision);
  // Must be called when variables become active again, or when gradients are recomputed.
  void reset() { earlier_.clear(); }
  // The over-relaxation for the next block. Longer steps help only for as long as pushes do.
  double relaxation() const;

 private:
  struct State {
    int variable;
    double value;
    double gradient;
  };

  double push_length() const;
  std::vector<Move> pushed_values(double factor) const;
  bool mend_equality(int group, std::vector<Move>& moves) const;
  bool push(Span<const State> present, Precision precision);

  Iterate& iterate_;
  ActiveGradient& gradient_;
  Hessian& hessian_;
  // The variables that were active just before the last push, ascending. They include all that are active now.
  std::vector<State> earlier_;
  Index moves_ = 0;
  bool helps_ = false;
};

}  // namespace widemargin
