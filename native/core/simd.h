// A thin vector type over Eigen's packets. They are not part of Eigen's public interface, so no other file names them.
// The few steps that they lack are the only intrinsics in the project.
#pragma once

#include <Eigen/Core>
#include <cmath>
#include <type_traits>

#if defined(__GNUC__)
#define WIDEMARGIN_INLINE inline __attribute__((always_inline))
#define WIDEMARGIN_UNROLL _Pragma("GCC unroll 16")
#else
#define WIDEMARGIN_INLINE __forceinline
#define WIDEMARGIN_UNROLL
#endif

namespace widemargin {

#if defined(EIGEN_VECTORIZE_AVX512) || defined(__aarch64__)
constexpr int kVectorRegisters = 32;
#else
constexpr int kVectorRegisters = 16;
#endif

template <typename T>
struct Vec {
  using Packet = typename Eigen::internal::packet_traits<T>::type;
  static constexpr int kLanes = Eigen::internal::packet_traits<T>::size;

  Packet packet;

  static WIDEMARGIN_INLINE Vec all(T value) { return {Eigen::internal::pset1<Packet>(value)}; }
  static WIDEMARGIN_INLINE Vec load(const T* from) { return {Eigen::internal::ploadu<Packet>(from)}; }
  WIDEMARGIN_INLINE void store(T* to) const { Eigen::internal::pstoreu(to, packet); }

  WIDEMARGIN_INLINE T sum() const { return Eigen::internal::predux(packet); }
  WIDEMARGIN_INLINE T least() const { return Eigen::internal::predux_min(packet); }
  WIDEMARGIN_INLINE T greatest() const { return Eigen::internal::predux_max(packet); }

  friend WIDEMARGIN_INLINE Vec operator+(Vec a, Vec b) { return {Eigen::internal::padd(a.packet, b.packet)}; }
  friend WIDEMARGIN_INLINE Vec operator-(Vec a, Vec b) { return {Eigen::internal::psub(a.packet, b.packet)}; }
  friend WIDEMARGIN_INLINE Vec operator*(Vec a, Vec b) { return {Eigen::internal::pmul(a.packet, b.packet)}; }
  friend WIDEMARGIN_INLINE Vec operator/(Vec a, Vec b) { return {Eigen::internal::pdiv(a.packet, b.packet)}; }
  friend WIDEMARGIN_INLINE Vec operator&(Vec a, Vec b) { return {Eigen::internal::pand(a.packet, b.packet)}; }
  friend WIDEMARGIN_INLINE Vec operator|(Vec a, Vec b) { return {Eigen::internal::por(a.packet, b.packet)}; }
  friend WIDEMARGIN_INLINE Vec min(Vec a, Vec b) { return {Eigen::internal::pmin(a.packet, b.packet)}; }
  friend WIDEMARGIN_INLINE Vec max(Vec a, Vec b) { return {Eigen::internal::pmax(a.packet, b.packet)}; }
  friend WIDEMARGIN_INLINE Vec abs(Vec a) { return {Eigen::internal::pabs(a.packet)}; }
  friend WIDEMARGIN_INLINE Vec sqrt(Vec a) { return {Eigen::internal::psqrt(a.packet)}; }
  friend WIDEMARGIN_INLINE Vec multiply_add(Vec a, Vec b, Vec c) {
    return {Eigen::internal::pmadd(a.packet, b.packet, c.packet)};
  }
};

WIDEMARGIN_INLINE void prefetch(const double* address) { Eigen::internal::prefetch(address); }

// to[j * stride + i] = row(i)[j], for a square of values that is as wide as a vector.
template <typename T, typename Row>
WIDEMARGIN_INLINE void transpose_square(const Row& row, T* to, std::ptrdiff_t stride) {
  using V = Vec<T>;
#if defined(__GNUC__)
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wignored-attributes"
#endif
  Eigen::internal::PacketBlock<typename V::Packet, V::kLanes> square;
#if defined(__GNUC__)
#pragma GCC diagnostic pop
#endif
  WIDEMARGIN_UNROLL
  for (int i = 0; i < V::kLanes; ++i) square.packet[i] = V::load(row(i)).packet;
  Eigen::internal::ptranspose(square);
  WIDEMARGIN_UNROLL
  for (int j = 0; j < V::kLanes; ++j) V{square.packet[j]}.store(to + j * stride);
}

// Rounds as one lane of the vector form does.
template <typename T, typename = std::enable_if_t<std::is_floating_point_v<T>>>
WIDEMARGIN_INLINE T multiply_add(T a, T b, T c) {
#if defined(EIGEN_VECTORIZE_FMA) || defined(__aarch64__)
  return std::fma(a, b, c);
#else
  return a * b + c;
#endif
}

// a / b to about four digits, which is enough for ranking.
template <typename T>
WIDEMARGIN_INLINE Vec<T> divide_roughly(Vec<T> a, Vec<T> b) {
#if defined(EIGEN_VECTORIZE_AVX512)
  if constexpr (std::is_same_v<T, float>) {
    return a * Vec<T>{_mm512_rcp14_ps(b.packet)};
  } else {
    return a * Vec<T>{_mm512_rcp14_pd(b.packet)};
  }
#else
  return a / b;
#endif
}

#if defined(EIGEN_VECTORIZE_AVX512)

WIDEMARGIN_INLINE Vec<float> nearest_integer(Vec<float> x) { return {_mm512_roundscale_ps(x.packet, 8)}; }
WIDEMARGIN_INLINE Vec<double> nearest_integer(Vec<double> x) { return {_mm512_roundscale_pd(x.packet, 8)}; }
WIDEMARGIN_INLINE Vec<float> times_power_of_two(Vec<float> x, Vec<float> n) {
  return {_mm512_scalef_ps(x.packet, n.packet)};
}
WIDEMARGIN_INLINE Vec<double> times_power_of_two(Vec<double> x, Vec<double> n) {
  return {_mm512_scalef_pd(x.packet, n.packet)};
}

#else

// Adding this leaves no bits for a fraction, and puts the integer in the lowest bits.
template <typename T>
constexpr T kIntegerShifter = std::is_same_v<T, float> ? T(0x1.8p23) : T(0x1.8p52);

template <typename T>
WIDEMARGIN_INLINE Vec<T> nearest_integer(Vec<T> x) {
  return (x + Vec<T>::all(kIntegerShifter<T>)) - Vec<T>::all(kIntegerShifter<T>);
}

#if defined(EIGEN_VECTORIZE_AVX2)
WIDEMARGIN_INLINE Vec<float> low_bits_as_exponent(Vec<float> x) {
  return {_mm256_castsi256_ps(_mm256_slli_epi32(_mm256_castps_si256(x.packet), 23))};
}
WIDEMARGIN_INLINE Vec<double> low_bits_as_exponent(Vec<double> x) {
  return {_mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(x.packet), 52))};
}
#elif defined(EIGEN_VECTORIZE_SSE2)
WIDEMARGIN_INLINE Vec<float> low_bits_as_exponent(Vec<float> x) {
  return {_mm_castsi128_ps(_mm_slli_epi32(_mm_castps_si128(x.packet), 23))};
}
WIDEMARGIN_INLINE Vec<double> low_bits_as_exponent(Vec<double> x) {
  return {_mm_castsi128_pd(_mm_slli_epi64(_mm_castpd_si128(x.packet), 52))};
}
#elif defined(EIGEN_VECTORIZE_NEON)
WIDEMARGIN_INLINE Vec<float> low_bits_as_exponent(Vec<float> x) {
  return {vreinterpretq_f32_u32(vshlq_n_u32(vreinterpretq_u32_f32(x.packet), 23))};
}
WIDEMARGIN_INLINE Vec<double> low_bits_as_exponent(Vec<double> x) {
  return {vreinterpretq_f64_u64(vshlq_n_u64(vreinterpretq_u64_f64(x.packet), 52))};
}
#else
#error "The native core needs x86-64 or arm64."
#endif

// `n` is an integer within the range of normal exponents.
template <typename T>
WIDEMARGIN_INLINE Vec<T> times_power_of_two(Vec<T> x, Vec<T> n) {
  constexpr T kBias = std::numeric_limits<T>::max_exponent - 1;
  return x * low_bits_as_exponent(n + Vec<T>::all(kIntegerShifter<T> + kBias));
}

#endif

}  // namespace widemargin
