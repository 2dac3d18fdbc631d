// Vectors as wide as the instruction set that this translation unit is compiled for.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <utility>

#if defined(__SSE2__)
#include <immintrin.h>
#endif

#define VOXMECH_INLINE [[gnu::always_inline]] inline
#define VOXMECH_UNROLL _Pragma("GCC unroll 16")

namespace voxmech {

#if defined(__AVX512F__)
inline constexpr int vector_bytes = 64;
#elif defined(__AVX2__)
inline constexpr int vector_bytes = 32;
#else
inline constexpr int vector_bytes = 16;
#endif

template <class T, int Bytes> struct VectorOf {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from a dependent alias
  typedef T type __attribute__((vector_size(Bytes)));
};
template <class T, int Bytes = vector_bytes> using Vector = typename VectorOf<T, Bytes>::type;
template <class T> inline constexpr int width = vector_bytes / static_cast<int>(sizeof(T));

/// One number for each of `lanes` voxels. Arithmetic, comparisons and `mask ? a : b` work by lane.
using Pack = Vector<double>;
using Mask = decltype(Pack{} < Pack{});
using FloatPack = Vector<float, vector_bytes / 2>;
inline constexpr int lanes = width<double>;

template <class T> VOXMECH_INLINE Vector<T> load(const T* from) {
  Vector<T> v;
  std::memcpy(&v, from, sizeof v);
  return v;
}

template <class T> VOXMECH_INLINE void store(T* to, Vector<T> v) { std::memcpy(to, &v, sizeof v); }

VOXMECH_INLINE Pack splat(double x) { return x - Pack{}; }

VOXMECH_INLINE FloatPack narrow(Pack v) { return __builtin_convertvector(v, FloatPack); }

VOXMECH_INLINE Pack widen(FloatPack v) {
#if defined(__AVX512F__)
  return _mm512_maskz_cvtps_pd(0xff, v);
#elif defined(__AVX2__)
  return _mm256_cvtps_pd(v);
#else
  return __builtin_convertvector(v, Pack);
#endif
}

VOXMECH_INLINE Pack load_pack(const double* from) { return load(from); }
VOXMECH_INLINE Pack load_pack(const float* from) {
  FloatPack v;
  std::memcpy(&v, from, sizeof v);
  return widen(v);
}

VOXMECH_INLINE void store_pack(float* to, Pack v) {
  const FloatPack narrowed = narrow(v);
  std::memcpy(to, &narrowed, sizeof narrowed);
}

VOXMECH_INLINE bool any(Mask m) {
#if defined(__AVX512F__)
  return _mm512_movepi64_mask(reinterpret_cast<__m512i>(m)) != 0;
#elif defined(__AVX2__)
  return _mm256_movemask_pd(reinterpret_cast<__m256d>(m)) != 0;
#else
  return (m[0] | m[1]) != 0;
#endif
}

VOXMECH_INLINE bool all(Mask m) { return !any(~m); }

/// The mask whose lane i is bit i.
VOXMECH_INLINE Mask mask_of(unsigned bits) {
  Mask bit;
  for (int i = 0; i < lanes; ++i) bit[i] = 1 << i;
  return (bit & static_cast<int>(bits)) != 0;
}

template <class V> VOXMECH_INLINE double sum(V v) {
  double total = 0;
  for (unsigned i = 0; i < sizeof v / sizeof v[0]; ++i) total += v[i];
  return total;
}

/// Lane i of the result is lane `Pick{}(i)` of a followed by b.
template <class Pick, class V> VOXMECH_INLINE V shuffle(V a, V b) {
  return [&]<int... I>(std::integer_sequence<int, I...>) {
#if defined(__clang__)
    return __builtin_shufflevector(a, b, Pick{}(I)...);
#else
    return __builtin_shuffle(a, b, decltype(a < b){Pick{}(I)...});
#endif
  }(std::make_integer_sequence<int, sizeof a / sizeof a[0]>{});
}

} // namespace voxmech
