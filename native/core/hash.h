// Integer hashing, and a map that lets time and memory follow the keys in use and not their range.
#pragma once

#include <cstdint>
#include <vector>

#include "core/buffer.h"

namespace widemargin {

// A bijection that scatters neighbours: multiplication by 2^32 over the golden ratio, mixed once.
inline std::uint32_t scatter(int key) {
  constexpr std::uint32_t kGolden = 0x9E3779B1U;
  const std::uint32_t once = static_cast<std::uint32_t>(key) * kGolden;
  return (once ^ (once >> 15U)) * kGolden;
}

// Numbers non-negative keys 0, 1, 2... in the order of their first insertion.
class KeyNumbers {
 public:
  static constexpr int kAbsent = -1;

  int size() const { return size_; }
  int find(int key) const { return slots_[position(key)].number; }
  Index bytes() const { return length(slots_) * static_cast<Index>(sizeof(Slot)); }

  int insert(int key) {
    Slot& slot = slots_[position(key)];
    if (slot.number != kAbsent) return slot.number;
    slot = {key, size_++};
    if (Index{size_} * 3 > length(slots_)) grow();
    return size_ - 1;
  }

 private:
  struct Slot {
    int key = 0;
    int number = kAbsent;
  };

  std::size_t position(int key) const {
    std::size_t at = (std::uint64_t{scatter(key)} * slots_.size()) >> 32U;
    while (slots_[at].number != kAbsent && slots_[at].key != key) at = (at + 1) & (slots_.size() - 1);
    return at;
  }

  void grow() {
    std::vector<Slot> old(slots_.size() * 2);
    old.swap(slots_);
    for (const Slot& slot : old) {
      if (slot.number != kAbsent) slots_[position(slot.key)] = slot;
    }
  }

  std::vector<Slot> slots_ = std::vector<Slot>(16);
  int size_ = 0;
};

}  // namespace widemargin
