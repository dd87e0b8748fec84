// Elementary functions on vectors.
#pragma once

#include <array>

#include "core/simd.h"

namespace widemargin {

constexpr double kLog2E = 1.4426950408889634;

// (2^f - 1) / f interpolated at the Chebyshev nodes of [-1/2, 1/2], highest power first. The relative error that
// this leaves in 2^f is 5e-9 and 8e-18.
template <typename T>
constexpr auto exp2_coefficients() {
  if constexpr (std::is_same_v<T, float>) {
    return std::array{1.545316295e-4F, 1.339086336e-3F, 9.618082557e-3F, 5.550357114e-2F, 0.2402265076F, 0.693147188F};
  } else {
    return std::array{4.4549605981865186e-10, 7.072585949269223e-09, 1.0178062445845774e-07, 1.321544258792169e-06,
                      1.525273382983612e-05,  1.540353044173605e-04, 1.3333558146416936e-03, 9.618129107606888e-03,
                      5.55041086648216e-02,   0.24022650695910097,   0.6931471805599453};
  }
}

// 2^min(x, 0), and exactly 1 at 0. It levels off far below rounding error but above the subnormal numbers, which
// many CPUs multiply a hundred times slower.
template <typename T>
WIDEMARGIN_INLINE Vec<T> exp2_of_negative(Vec<T> x) {
  using V = Vec<T>;
  constexpr T kLowest = std::is_same_v<T, float> ? -70 : -500;
  constexpr auto kCoefficients = exp2_coefficients<T>();
  const V clamped = min(V::all(0), max(V::all(kLowest), x));
  const V whole = nearest_integer(clamped);
  const V fraction = clamped - whole;
  V series = V::all(kCoefficients[0]);
  WIDEMARGIN_UNROLL
  for (std::size_t k = 1; k < kCoefficients.size(); ++k)
    series = multiply_add(series, fraction, V::all(kCoefficients[k]));
  return times_power_of_two(multiply_add(series, fraction, V::all(1)), whole);
}

template <typename T>
WIDEMARGIN_INLINE Vec<T> hyperbolic_tangent(Vec<T> x) {
  using V = Vec<T>;
  const V decay = exp2_of_negative(abs(x) * V::all(static_cast<T>(-2 * kLog2E)));
  return ((V::all(1) - decay) / (V::all(1) + decay)) | (x & V::all(T{-0.0}));
}

template <typename T>
WIDEMARGIN_INLINE Vec<T> integer_power(Vec<T> base, unsigned exponent) {
  Vec<T> result = Vec<T>::all(1);
  for (; exponent > 0; exponent >>= 1U) {
    if ((exponent & 1U) != 0) result = result * base;
    base = base * base;
  }
  return result;
}

}  // namespace widemargin
