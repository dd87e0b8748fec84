// A kernel matrix whose values the caller has supplied.
#pragma once

#include <algorithm>

#include "core/simd.h"
#include "kernel/kernel_matrix.h"

namespace widemargin {

class PrecomputedMatrix final : public KernelMatrix<double> {
 public:
  PrecomputedMatrix(const Matrix& values, Span<const int> rows, const Team& team)
      : values_(values), rows_(rows), team_(team) {}

  void multiply(Span<const int> sources, Span<const double> weights, Span<const int> targets, double* sums) override {
    constexpr Index kTargetsPerTask = 512;
    constexpr double kOperationsPerValue = 16;
    const Team team = team_.for_work(kOperationsPerValue * static_cast<double>(sources.size() * targets.size()));
    team.for_ranges(targets.size(), kTargetsPerTask, [&](Index first, Index count, int /*worker*/) {
      for (Index s = 0; s < sources.size(); ++s) {
        values_.with_row(rows_[sources[s]], [&](auto row) {
          for (Index t = first; t < first + count; ++t) sums[t] += weights[s] * row[rows_[targets[t]]];
        });
      }
    });
  }

  const double* open_block(Span<const int> members) override {
    member_rows_.clear();
    for (const int member : members) member_rows_.push_back(rows_[member]);
    diagonal_.assign(round_up(members.size(), Vec<double>::kLanes), 0);
    scratch(block_, members.size() * length(diagonal_));
    for (Index k = 0; k < members.size(); ++k) {
      values_.with_row(member_rows_[k], [&](auto row) { diagonal_[k] = row[member_rows_[k]]; });
    }
    return diagonal_.data();
  }

  double* block_row(Index member) override {
    double* values = &block_[member * length(diagonal_)];
    values_.with_row(member_rows_[member], [&](auto row) {
      for (Index k = 0; k < length(member_rows_); ++k) values[k] = row[member_rows_[k]];
    });
    std::fill(values + length(member_rows_), values + length(diagonal_), 0);
    return values;
  }

 private:
  Matrix values_;
  Span<const int> rows_;
  Team team_;
  std::vector<int> member_rows_;
  std::vector<double> diagonal_;
  Buffer<double> block_;
};

}  // namespace widemargin
