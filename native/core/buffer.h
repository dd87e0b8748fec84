// Contiguous memory: a view of it, and an owner aligned for vector loads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <utility>
#include <vector>

namespace widemargin {

// Sizes and offsets. Row and column numbers are stored as 32-bit `int`.
using Index = std::ptrdiff_t;

template <typename Container>
Index length(const Container& container) {
  return static_cast<Index>(container.size());
}

constexpr Index divide_up(Index count, Index unit) { return (count + unit - 1) / unit; }
constexpr Index round_up(Index count, Index unit) { return divide_up(count, unit) * unit; }

template <typename T>
class Span {
 public:
  Span() = default;
  Span(T* data, Index size) : data_(data), size_(size) {}
  template <typename Container, typename = decltype(static_cast<T*>(std::declval<Container&>().data()))>
  Span(Container&& container) : Span(container.data(), length(container)) {}  // NOLINT(bugprone-forwarding-*)

  T* data() const { return data_; }
  Index size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T& operator[](Index i) const { return data_[i]; }
  T* begin() const { return data_; }
  T* end() const { return data_ + size_; }
  // At most `count` items from `first` on.
  Span slice(Index first, Index count) const { return {data_ + first, count < size_ - first ? count : size_ - first}; }

 private:
  T* data_ = nullptr;
  Index size_ = 0;
};

// Gives the pages of a large block that is about to be freed back to the system.
void release_pages(void* memory, std::size_t bytes);

// Aligns to a cache line, and leaves new items uninitialised so that untouched pages cost nothing.
template <typename T>
struct AlignedAllocator {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{64};

  AlignedAllocator() = default;
  template <typename U>
  AlignedAllocator(const AlignedAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) { return static_cast<T*>(::operator new(count * sizeof(T), kAlignment)); }
  void deallocate(T* memory, std::size_t count) {
    release_pages(memory, count * sizeof(T));
    ::operator delete(memory, kAlignment);
  }
  template <typename U>
  void construct(U* item) {
    ::new (static_cast<void*>(item)) U;
  }
  bool operator==(const AlignedAllocator& /*other*/) const { return true; }
  bool operator!=(const AlignedAllocator& /*other*/) const { return false; }
};

template <typename T>
using Buffer = std::vector<T, AlignedAllocator<T>>;

// Makes room for `count` items of scratch, without copying the old ones.
template <typename T>
T* scratch(Buffer<T>& buffer, Index count) {
  if (length(buffer) < count) {
    buffer = {};
    buffer.resize(count);
  }
  return buffer.data();
}

}  // namespace widemargin
