#include "kernel/stored_matrix.h"

#include <algorithm>
#include <array>

#include "core/vector_math.h"

namespace widemargin {
namespace {

using V = Vec<float>;

constexpr Index kColumnsPerTask = 2048;
// Single-precision sums stay this short.
constexpr Index kSourcesPerSum = 32;
constexpr double kOperationsPerValue = 16;

class StoredMatrix final : public KernelMatrix<float> {
 public:
  StoredMatrix(const DataSet& data, Span<const int> rows, const Team& team)
      : exponents_(data.distances().exponents.data()),
        stride_(distance_stride(data.data().rows.rows)),
        ratio_(static_cast<float>(data.data().kernel.gamma / data.distances().gamma)),
        rows_(rows),
        team_(team) {}

  void multiply(Span<const int> sources, Span<const double> weights, Span<const int> targets, double* sums) override {
    // Picking values out of a row costs several times more than reading on through it.
    constexpr Index kPickingCost = 4;
    if (targets.size() * kPickingCost < stride_) return multiply_picked(sources, weights, targets, sums);
    totals_.assign(stride_, 0);
    for_columns(stride_, sources.size(), [&](Index first, Index count) {
      add_rows(sources, weights, count, &totals_[first],
               [&](int source, float* /*room*/) { return row(source) + first; });
    });
    for (Index t = 0; t < targets.size(); ++t) sums[t] += totals_[rows_[targets[t]]];
  }

  const float* open_block(Span<const int> members) override {
    members_.assign(members.begin(), members.end());
    choose_columns(members, member_columns_);
    diagonal_.assign(member_columns_.size(), 1);
    scratch(block_, members.size() * length(diagonal_));
    rows_made_ = 0;
    return diagonal_.data();
  }

  float* block_row(Index member) override {
    float* values = &block_[rows_made_++ * length(diagonal_)];
    pick(members_[member], member_columns_, values);
    for (Index k = 0; k < length(diagonal_); k += V::kLanes) kernel(values + k).store(values + k);
    return values;
  }

 private:
  const float* row(int place) const { return exponents_ + rows_[place] * stride_; }
  WIDEMARGIN_INLINE V kernel(const float* exponents) const {
    return exp2_of_negative(V::load(exponents) * V::all(ratio_));
  }

  // Pads the list to whole vectors.
  void choose_columns(Span<const int> places, std::vector<int>& columns) const {
    columns.clear();
    for (const int place : places) columns.push_back(rows_[place]);
    columns.resize(round_up(places.size(), V::kLanes), rows_[0]);
  }

  void pick(int place, Span<const int> columns, float* picked) const {
    const float* exponents = row(place);
    for (Index k = 0; k < columns.size(); ++k) picked[k] = exponents[columns[k]];
  }

  void multiply_picked(Span<const int> sources, Span<const double> weights, Span<const int> targets, double* sums) {
    choose_columns(targets, target_columns_);
    totals_.assign(target_columns_.size(), 0);
    for_columns(length(totals_), sources.size(), [&](Index first, Index count) {
      add_rows(sources, weights, count, &totals_[first], [&](int source, float* room) {
        pick(source, {&target_columns_[first], count}, room);
        return room;
      });
    });
    for (Index t = 0; t < targets.size(); ++t) sums[t] += totals_[t];
  }

  template <typename Visit>
  void for_columns(Index columns, Index sources, const Visit& visit) const {
    team_.for_work(kOperationsPerValue * static_cast<double>(columns * sources))
        .for_ranges(columns, kColumnsPerTask, [&](Index first, Index count, int /*worker*/) { visit(first, count); });
  }

  // `read(source, room)` gives `count` exponents, which it may put in `room`.
  template <typename Read>
  void add_rows(Span<const int> sources, Span<const double> weights, Index count, double* totals,
                const Read& read) const {
    alignas(64) std::array<float, kColumnsPerTask> room;
    alignas(64) std::array<float, kColumnsPerTask> partial;
    for (Index first = 0; first < sources.size(); first += kSourcesPerSum) {
      team_.job().throw_if_cancelled();
      std::fill_n(partial.data(), count, 0.0F);
      for (Index s = first; s < std::min(first + kSourcesPerSum, sources.size()); ++s) {
        const float* exponents = read(sources[s], room.data());
        const V weight = V::all(static_cast<float>(weights[s]));
        for (Index k = 0; k < count; k += V::kLanes) {
          multiply_add(weight, kernel(exponents + k), V::load(&partial[k])).store(&partial[k]);
        }
      }
      for (Index k = 0; k < count; ++k) totals[k] += partial[k];
    }
  }

  const float* exponents_;
  Index stride_;
  float ratio_;
  Span<const int> rows_;
  Team team_;
  std::vector<double> totals_;
  std::vector<int> target_columns_;
  std::vector<int> members_;
  std::vector<int> member_columns_;
  std::vector<float> diagonal_;
  Buffer<float> block_;
  Index rows_made_ = 0;
};

}  // namespace

std::unique_ptr<KernelMatrix<float>> make_stored_matrix(const DataSet& data, Span<const int> rows, const Team& team) {
  return std::make_unique<StoredMatrix>(data, rows, team);
}

}  // namespace widemargin
