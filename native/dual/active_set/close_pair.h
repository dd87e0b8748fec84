// SimpleSVM's starting points (Vishwanathan, Smola and Murty, 2003): two rows of opposite labels that are close in
// feature space, and so are likely to be support vectors.
#pragma once

#include "dual/hessian.h"

namespace widemargin {

// Both choose among the variables that gain by rising from zero and those that gain by falling. They return nothing
// unless the problem starts at zero and has both kinds.

// Replaces each in turn by the nearest to the other, until the distance stops falling.
std::vector<int> pair_by_alternating(const DualProblem& problem, Hessian& hessian, std::uint32_t seed);
// The best of 59 random pairs, which is among the closest 5% with probability 0.95.
std::vector<int> pair_by_sampling(const DualProblem& problem, Hessian& hessian, std::uint32_t seed);

}  // namespace widemargin
