#include "kernel/kernel_matrix.h"

#include "kernel/cached_matrix.h"
#include "kernel/precomputed_matrix.h"
#include "kernel/stored_matrix.h"

namespace widemargin {

bool should_cache_rows(const DataSet& data, Index rows, const Job& job) {
  // A cache that cannot hold the free variables' rows misses every time, and shrinking is then the better saving.
  constexpr double kLeastShareOfRows = 1.0 / 6;
  // A matrix this small is solved as one block, which holds its rows anyway.
  constexpr Index kFewRows = 256;
  const auto size = static_cast<double>(rows);
  return rows > kFewRows && data.values_per_row() >= kLeastCachedValues &&
         kLeastShareOfRows * size * size * sizeof(float) <= share::kRowCache * job.budget().bytes;
}

template <typename T>
std::unique_ptr<KernelMatrix<T>> make_kernel_matrix(DataSet& data, Span<const int> rows, const Team& team) {
  if constexpr (std::is_same_v<T, double>) {
    if (data.is_precomputed()) return std::make_unique<PrecomputedMatrix>(data.data().rows, rows, team);
  } else {
    if (!data.distances().exponents.empty()) return make_stored_matrix(data, rows, team);
  }
  if (should_cache_rows(data, rows.size(), team.job())) {
    return std::make_unique<CachedMatrix<T>>(data, rows, team);
  }
  return std::make_unique<TiledMatrix<T>>(data.points<T>(), rows, team);
}

template std::unique_ptr<KernelMatrix<float>> make_kernel_matrix(DataSet&, Span<const int>, const Team&);
template std::unique_ptr<KernelMatrix<double>> make_kernel_matrix(DataSet&, Span<const int>, const Team&);

}  // namespace widemargin
