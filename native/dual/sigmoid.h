// Platt's (1999) sigmoid, by the Newton method of Lin, Lin and Weng (2007). src/fit/sigmoid-fit.ts is its twin, and
// states the problem.
#pragma once

#include <vector>

namespace widemargin {

struct Sigmoid {
  double slope;
  double offset;
};

struct SigmoidSample {
  double value;
  double weight;
  bool is_positive;
};

// `count` is the number of different rows. Both sides must be present.
Sigmoid fit_sigmoid(const std::vector<SigmoidSample>& samples, double count, double steepest);

}  // namespace widemargin
