// Light passes over long lists, on all threads. The chunks do not depend on the threads, so neither does a result.
#pragma once

#include <cstdint>
#include <numeric>
#include <vector>

#include "core/team.h"

namespace widemargin {

constexpr Index kChunk = 2048;

// Calls body(first, end) for each chunk. That of `first` is number first / kChunk.
template <typename Body>
void for_chunks(const Team& team, Index count, const Body& body) {
  constexpr double kOperationsPerItem = 24;
  team.for_work(kOperationsPerItem * static_cast<double>(count))
      .for_ranges(count, kChunk, [&](Index first, Index size, int /*worker*/) { body(first, first + size); });
}

// Splits the positions below `count` in two, and keeps their order.
class Split {
 public:
  template <typename IsChosen>
  Split(const Team& team, Index count, const IsChosen& is_chosen)
      : team_(team), marks_(count), chosen_before_(divide_up(count, kChunk) + 1) {
    for_chunks(team, count, [&](Index first, Index end) {
      Index found = 0;
      for (Index k = first; k < end; ++k) {
        const bool chosen = is_chosen(k);
        marks_[k] = chosen ? Mark::kChosen : Mark::kOther;
        found += chosen ? 1 : 0;
      }
      chosen_before_[first / kChunk + 1] = found;
    });
    std::partial_sum(chosen_before_.begin(), chosen_before_.end(), chosen_before_.begin());
  }

  Index chosen_count() const { return chosen_before_.back(); }
  // item_at(k) for the chosen positions, or for the others.
  template <typename ItemAt>
  std::vector<int> chosen(const ItemAt& item_at) const {
    return gather(Mark::kChosen, item_at);
  }
  template <typename ItemAt>
  std::vector<int> others(const ItemAt& item_at) const {
    return gather(Mark::kOther, item_at);
  }

 private:
  enum class Mark : std::uint8_t { kOther, kChosen };

  template <typename ItemAt>
  std::vector<int> gather(Mark mark, const ItemAt& item_at) const {
    const auto among = [&](Index all, Index chosen) { return mark == Mark::kChosen ? chosen : all - chosen; };
    std::vector<int> items(among(length(marks_), chosen_count()));
    for_chunks(team_, length(marks_), [&](Index first, Index end) {
      const Index last = among(end, chosen_before_[first / kChunk + 1]);
      // Every item is written and the wrong ones overwritten, because a branch here could not be predicted.
      for (Index k = first, at = among(first, chosen_before_[first / kChunk]); at < last; ++k) {
        items[at] = item_at(k);
        at += marks_[k] == mark ? 1 : 0;
      }
    });
    return items;
  }

  Team team_;
  Buffer<Mark> marks_;
  std::vector<Index> chosen_before_;
};

}  // namespace widemargin
