#include "linalg/tile_product.h"

#include "core/simd.h"

namespace widemargin {
namespace {

using V = Vec<double>;
constexpr Index kLanes = V::kLanes;
constexpr Index kVectors = kStrip / kLanes;
// As many rows of sums as leave registers for one row of the right operand.
constexpr Index kRows = kLanes >= 4 ? kLanes : (kVectorRegisters == 32 ? 6 : 3);
static_assert(kVectors == 3 && kStrip % kRows == 0);

// kRows rows of a tile. The factor of row i at step k is left[k * kStepStride + i * kRowStride].
template <Index kStepStride, Index kRowStride>
WIDEMARGIN_INLINE void add_rows(const double* left, const double* right, Index depth, double sign, double* rows) {
  V sums[kRows * kVectors];
  WIDEMARGIN_UNROLL
  for (Index i = 0; i < kRows; ++i) {
    WIDEMARGIN_UNROLL
    for (Index v = 0; v < kVectors; ++v) {
      sums[i * kVectors + v] = V::all(0);
      prefetch(rows + i * kStrip + v * kLanes);
    }
  }
  for (Index k = 0; k < depth; ++k, left += kStepStride, right += kStrip) {
    V values[kVectors];
    WIDEMARGIN_UNROLL
    for (Index v = 0; v < kVectors; ++v) values[v] = V::load(right + v * kLanes);
    WIDEMARGIN_UNROLL
    for (Index i = 0; i < kRows; ++i) {
      const V factor = V::all(left[i * kRowStride]);
      WIDEMARGIN_UNROLL
      for (Index v = 0; v < kVectors; ++v) {
        sums[i * kVectors + v] = multiply_add(factor, values[v], sums[i * kVectors + v]);
      }
    }
  }
  WIDEMARGIN_UNROLL
  for (Index i = 0; i < kRows; ++i) {
    WIDEMARGIN_UNROLL
    for (Index v = 0; v < kVectors; ++v) {
      double* place = rows + i * kStrip + v * kLanes;
      multiply_add(V::all(sign), sums[i * kVectors + v], V::load(place)).store(place);
    }
  }
}

}  // namespace

void add_tile_product(const double* left, const double* right, Index depth, double sign, double* tile) {
  for (Index i = 0; i < kStrip; i += kRows) add_rows<kStrip, 1>(left + i, right, depth, sign, tile + i * kStrip);
}

void subtract_untransposed_product(const double* left, const double* right, double* tile) {
  for (Index i = 0; i < kStrip; i += kRows) {
    add_rows<1, kStrip>(left + i * kStrip, right, kStrip, -1, tile + i * kStrip);
  }
}

void add_strip_products(const StripFinder& left, const StripFinder& right, Index depth, double sign, Index first,
                        SymmetricMatrix& sums, const Team& team) {
  // An item is a block of tiles, whose operands fit in the second-level cache.
  constexpr Index kTilesDown = 192 / kStrip;
  constexpr Index kTilesAcross = 96 / kStrip;
  const Index end = sums.strips();
  const Index across = divide_up(end - first, kTilesAcross);
  const Index down = divide_up(end - first, kTilesDown);
  const auto side = static_cast<double>((end - first) * kStrip);
  team.for_work(side * side * depth / 16).for_each(across * down, [&](Index item, int) {
    const Index top = first + item / across * kTilesDown;
    const Index leftmost = first + item % across * kTilesAcross;
    for (Index step = 0; step < depth; step += kDepth) {
      const Index steps = std::min(kDepth, depth - step);
      for (Index column = leftmost; column < std::min(leftmost + kTilesAcross, end); ++column) {
        for (Index row = top; row < std::min(top + kTilesDown, column + 1); ++row) {
          add_tile_product(left(row) + step * kStrip, right(column) + step * kStrip, steps, sign,
                           sums.strip(column) + row * kTileValues);
        }
      }
    }
  });
}

}  // namespace widemargin
