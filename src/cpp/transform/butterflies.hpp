// DFTs of a few points, in registers. Even lanes are real parts and odd lanes imaginary parts.
#pragma once

#include <numbers>

#include "simd/pack.hpp"

namespace voxmech {

template <class T> VOXMECH_INLINE Vector<T> swap_parts(Vector<T> v) {
  return shuffle<decltype([](int i) { return i ^ 1; })>(v, v);
}

template <class T> VOXMECH_INLINE Vector<T> times_i(Vector<T> v) {
  Vector<T> signs;
  for (int i = 0; i < width<T>; ++i) signs[i] = i % 2 == 0 ? -1 : 1;
  return signs * swap_parts<T>(v);
}

/// v (re + i im)
template <class T> VOXMECH_INLINE Vector<T> times(Vector<T> v, T re, T im) {
  [[maybe_unused]] const Vector<T> factor = re - Vector<T>{};
  [[maybe_unused]] const Vector<T> crossed = im * swap_parts<T>(v);
#if defined(__AVX512F__)
  if constexpr (sizeof(T) == 4) return _mm512_fmaddsub_ps(v, factor, crossed);
  if constexpr (sizeof(T) == 8) return _mm512_fmaddsub_pd(v, factor, crossed);
#elif defined(__AVX2__)
  if constexpr (sizeof(T) == 4) return _mm256_fmaddsub_ps(v, factor, crossed);
  if constexpr (sizeof(T) == 8) return _mm256_fmaddsub_pd(v, factor, crossed);
#else
  return re * v + im * times_i<T>(v);
#endif
}

/// In place, for a power of two or a small odd number of points.
template <class T, int n> VOXMECH_INLINE void butterfly(Vector<T>* v) {
  using V = Vector<T>;
  constexpr int half = n / 2;
  constexpr double turn = 2 * std::numbers::pi / n; // the compiler works out the sines below
  if constexpr (n % 2 == 0) {
    V even[half];
    V odd[half];
    VOXMECH_UNROLL
    for (int j = 0; j < half; ++j) {
      even[j] = v[j + j];
      odd[j] = v[j + j + 1];
    }
    butterfly<T, half>(even);
    butterfly<T, half>(odd);
    VOXMECH_UNROLL
    for (int k = 0; k < half; ++k) {
      const V turned = k == 0       ? odd[k]
                       : 4 * k == n ? -times_i<T>(odd[k])
                                    : times<T>(odd[k], std::cos(k * turn), -std::sin(k * turn));
      v[k] = even[k] + turned;
      v[k + half] = even[k] - turned;
    }
  } else if constexpr (n > 1) {
    const V first = v[0];
    V sums[half];
    V gaps[half];
    VOXMECH_UNROLL
    for (int j = 1; j <= half; ++j) {
      v[0] += sums[j - 1] = v[j] + v[n - j];
      gaps[j - 1] = v[j] - v[n - j];
    }
    VOXMECH_UNROLL
    for (int k = 1; k <= half; ++k) {
      V cosines = first;
      V sines = -V{}; // the one zero whose addition the compiler may drop
      VOXMECH_UNROLL
      for (int j = 1; j <= half; ++j) {
        cosines += static_cast<T>(std::cos(j * k % n * turn)) * sums[j - 1];
        sines += static_cast<T>(std::sin(j * k % n * turn)) * gaps[j - 1];
      }
      v[k] = cosines - times_i<T>(sines);
      v[n - k] = cosines + times_i<T>(sines);
    }
  }
}

} // namespace voxmech
