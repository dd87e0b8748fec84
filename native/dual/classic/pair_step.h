// The step of SMO, MDM, Frank-Wolfe and ISDA: an exact line search along two variables, or one.
//
// Along the line the objective is a parabola between kinks, where a variable with an absolute-value term crosses zero.
// The step walks from piece to piece while the slope is downhill (Shevade et al., 2000), and then updates the gradient.
#pragma once

#include "dual/classic/columns.h"
#include "dual/classic/descent.h"
#include "dual/classic/thresholds.h"

namespace widemargin {

// A variable, or nobody, and its change for each unit of the step.
struct Leg {
  int variable;
  double rate;
};

class PairStep {
 public:
  PairStep(Descent& descent, Columns& columns);

  // Each returns whether a value changed. `relaxation` lengthens the step by that factor, as far as the bounds allow.
  bool take(Leg first, Leg second, double relaxation = 1);
  bool take(const Pair& pair, double relaxation = 1) { return take({pair.rising, 1}, {pair.falling, -1}, relaxation); }
  // Steps on the active variables' maximal violating pair, if it exceeds the tolerance.
  bool take_worst(double relaxation = 1);

 private:
  // A leg on its way.
  struct Walker;

  Walker start(Leg leg);
  double walk(Walker& first, Walker& second, double relaxation) const;
  double endless_distance(double slope) const;
  void update_gradient(const Walker& first, const Walker& second);

  Descent& descent_;
  Columns& columns_;
  Iterate& iterate_;
};

}  // namespace widemargin
