// Starts a large problem on nested random samples of its variables, each four times the last.
//
// From a cold start, most rounds are spent finding the margin, and every one updates every row. A sample's margin is
// wider than the whole problem's. Rows well beyond it are therefore unlikely to matter, and are shrunk as they come in.
#pragma once

#include "dual/active_gradient.h"

namespace widemargin {

class Samples {
 public:
  Samples(const Iterate& iterate, ActiveGradient& gradient) : iterate_(iterate), gradient_(gradient) {}

  // Sets aside all but the smallest sample, if the problem is large and starts at zero. The gradient must be whole.
  void begin();
  // Whether a sample is being solved, and has been solved far enough.
  bool has_converged(const Extremes& present) const;
  // Brings the next sample in. Returns false if the time ran out, as ActiveGradient::restore does.
  bool widen(const Extremes& present, Precision precision);
  // For when all variables have been restored.
  void end() { left_ = 0; }

 private:
  const Iterate& iterate_;
  ActiveGradient& gradient_;
  // The gradient's first batches hold the variables outside each sample.
  Index left_ = 0;
  double first_violation_ = 0;
};

}  // namespace widemargin
