// Solves a batch of least-squares systems over one data set.
//
// Every solver ends the same way: y - H a is recomputed from the data, and the solver goes on from there while that is
// beyond the tolerance and still falling. For a direct solver this is iterative refinement, and is seldom needed.
#pragma once

#include <optional>
#include <vector>

#include "features/scaled_rows.h"
#include "lssvm/system.h"

namespace widemargin::lssvm {

struct Batch {
  KernelData data;
  // The rows that any system uses.
  Span<const int> used_rows;
  // Given with the linear kernel, whose products then cost one pass over the data.
  std::optional<FeatureMap> features;
  std::vector<System> systems;
  Settings settings;
};

void solve(const Batch& batch, std::vector<Solution>& solutions, const Team& team);

}  // namespace widemargin::lssvm
