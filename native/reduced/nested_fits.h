// What a forward selection returns. src/backend/problems/subsets.ts describes the fields.
#pragma once

#include <vector>

#include "core/job.h"
#include "linalg/packed_triangle.h"

namespace widemargin {

struct NestedFits {
  std::vector<int> positions;
  // A triangle, packed by rows.
  std::vector<double> factor;
  std::vector<double> projections;
  std::vector<double> errors;
  bool complete = true;

  // Whether another column is wanted, and there is time for it.
  bool wants_more(Index count, Job& job) {
    // Even a job that is out of time chooses this many.
    constexpr Index kFewestColumns = 8;
    job.throw_if_cancelled();
    if (length(positions) >= count) return false;
    complete = length(positions) < kFewestColumns || !job.out_of_time();
    return complete;
  }
};

// The first score that is the highest but for rounding, or -1 if none is above zero.
inline Index first_highest(const std::vector<double>& scores) {
  constexpr double kTieShare = 1e-9;
  double highest = 0;
  for (const double score : scores) highest = score > highest ? score : highest;
  if (highest == 0) return -1;
  Index first = 0;
  while (!(scores[first] >= highest * (1 - kTieShare))) ++first;
  return first;
}

}  // namespace widemargin
