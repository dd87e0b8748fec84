// The forms of SMO that sweep over the rows, and between sweeps work on the free variables until those are optimal.
#pragma once

#include "dual/classic/pair_step.h"

namespace widemargin {

// One threshold, an estimate of the intercept (Platt, 1999; Smola and Schoelkopf, 1998, for regression).
Advance platt_sweeps(Descent& descent, PairStep& step);

// Two thresholds (Keerthi et al., 2001; Shevade et al., 2000, for regression). Between sweeps, modification 1 examines
// the free variables in turn, and modification 2 steps on their worst pair.
Advance keerthi_sweeps(Descent& descent, PairStep& step, int modification);

}  // namespace widemargin
