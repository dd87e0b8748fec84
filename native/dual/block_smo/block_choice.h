// Chooses each round's block for block SMO, and how far to solve it. It depends on the problem and the configured
// budget alone, never on the threads.
#pragma once

#include "dual/block_smo/block_solver.h"
#include "dual/working_set.h"

namespace widemargin {

// The most variables that any block of the problem has.
Index largest_block(Index variables, const DualSettings& settings);

struct Block {
  Span<const int> members;
  BlockGoal goal;
};

class BlockChoice {
 public:
  BlockChoice(const Iterate& iterate, const ActiveGradient& gradient, const Hessian& hessian,
              const DualSettings& settings);

  struct Round {
    const Extremes& present;
    // Where shrunk variables will next come back.
    double check_violation;
    bool shrinking;
    bool caches_rows;
    // For a block that leaves free variables out.
    double relaxation;
  };
  Block next(const Round& round);
  void observe(const BlockResult& result);
  // For when variables have come back: the first of them to move are few.
  void reset() { settling_ = false; }

 private:
  Index usual_size(Index active) const;
  Block usual_block(const Round& round, Index size);
  Block whole_block(const Round& round);

  const Iterate& iterate_;
  const ActiveGradient& gradient_;
  Team team_;
  WorkingSet working_set_;
  bool wide_;
  bool size_is_given_;
  Index largest_;
  // Whether the last round did little but adjust variables that were free already.
  bool settling_ = false;
  // The usual block is chosen from one in this many active variables, another part each round.
  Index spread_ = 1;
  Index turn_ = 0;
  // Of the last block, if it was a usual one.
  Index members_ = 0;
  Index violators_ = 0;
};

}  // namespace widemargin
