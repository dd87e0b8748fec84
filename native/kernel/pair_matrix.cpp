#include "kernel/pair_matrix.h"

#include <algorithm>

namespace widemargin {
namespace {

template <typename T>
KernelData as_precomputed(const Buffer<T>& values, Index stride) {
  KernelData data;
  data.kernel = {Measure::kPrecomputed, Activation::kIdentity};
  data.rows.rows = length(values) / stride;
  data.rows.columns = stride;
  if constexpr (std::is_same_v<T, float>) {
    data.rows.singles = values.data();
  } else {
    data.rows.doubles = values.data();
  }
  return data;
}

}  // namespace

template <typename T>
PairMatrix<T>::PairMatrix(DataSet& data, const Classes& classes, OwnValues<T>& own, Index most_rows, const Team& team)
    : classes_(classes),
      own_(own),
      team_(team),
      // An odd number of cache lines keeps the values of a column from evicting each other.
      stride_(round_up(most_rows, 32) + 16),
      values_(most_rows * stride_),
      precomputed_(as_precomputed(values_, stride_), {}, Precision::kDouble, team),
      worker_(team.job()),
      first_columns_(data),
      own_columns_(data) {}

template <typename T>
void PairMatrix<T>::load(int first, int second) {
  if (first != first_) {
    first_ = first;
    first_columns_.pack(classes_.rows_of(first), team_);
    write_own_values(first, values_.data());
  }
  const Index firsts = classes_.size_of(first);
  const Index seconds = classes_.size_of(second);
  T* between = &values_[firsts * stride_];
  first_columns_.fill(classes_.rows_of(second), worker_, between, stride_);
  // This overwrites the padding that the tiles wrote.
  write_own_values(second, between + firsts);
  for (Index i = 0; i < firsts; ++i) {
    T* mirrored = &values_[i * stride_ + firsts];
    for (Index j = 0; j < seconds; ++j) mirrored[j] = between[j * stride_ + i];
  }
}

template <typename T>
void PairMatrix<T>::write_own_values(int c, T* corner) {
  const Index size = classes_.size_of(c);
  const Index width = round_up(size, Vec<T>::kLanes);
  auto& entry = own_.entries[c];
  std::unique_lock lock(entry.mutex);
  T* own = entry.values.data();
  if (entry.values.empty()) {
    const bool keeps = own_.loan.try_add(static_cast<double>(sizeof(T) * size * width), team_.job());
    Buffer<T> computed(size * width);
    own_columns_.pack(classes_.rows_of(c), team_);
    own_columns_.fill(classes_.rows_of(c), worker_, computed.data(), width);
    own = computed.data();
    (keeps ? entry.values : worker_.values) = std::move(computed);
  }
  lock.unlock();
  for (Index i = 0; i < size; ++i) std::copy_n(own + i * width, size, corner + i * stride_);
}

template class PairMatrix<float>;
template class PairMatrix<double>;

}  // namespace widemargin
