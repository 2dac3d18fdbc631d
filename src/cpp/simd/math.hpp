// Elementary functions by lane, accurate to a few units in the last place.
#pragma once

#include <bit>
#include <numbers>

#include "simd/pack.hpp"

namespace voxmech {

VOXMECH_INLINE Pack min(Pack a, Pack b) { return a < b ? a : b; }
VOXMECH_INLINE Pack max(Pack a, Pack b) { return a > b ? a : b; }
VOXMECH_INLINE Pack abs(Pack a) { return max(a, -a); }

/// 1 or -1; zero counts as positive.
VOXMECH_INLINE Pack sign(Pack a) { return a < 0 ? splat(-1) : splat(1); }

VOXMECH_INLINE Pack sqrt(Pack a) {
#if defined(__AVX512F__)
  return _mm512_maskz_sqrt_pd(0xff, a);
#elif defined(__AVX2__)
  return _mm256_sqrt_pd(a);
#else
  return Pack{std::sqrt(a[0]), std::sqrt(a[1])};
#endif
}

namespace detail {
using Bits = Vector<std::uint64_t>;
inline constexpr double ln2_high = 0x1.62e42feep-1;
inline constexpr double ln2_low = 0x1.a39ef35793c76p-33;

/// The sum of `coefficient(n)` x^n, for `count` terms from `first`. Estrin's scheme: its two halves
/// do not wait for each other, as the steps of Horner's do.
template <int count, int first = 0, class Coefficient>
VOXMECH_INLINE Pack polynomial(Pack x, Coefficient coefficient) {
  if constexpr (count == 1) {
    constexpr double value = Coefficient{}(first);
    return splat(value);
  } else {
    constexpr int half = std::bit_floor(count - 1U);
    Pack power = x;
    VOXMECH_UNROLL
    for (int n = 1; n < half; n *= 2) power *= power;
    return polynomial<half, first>(x, coefficient) +
           power * polynomial<count - half, first + half>(x, coefficient);
  }
}
} // namespace detail

/// The argument is clamped to [-700, 700], so the result is a finite, normal number.
VOXMECH_INLINE Pack exp(Pack x) {
  constexpr double rounder = 0x1.8p52; // adding it leaves the nearest integer in the low bits
  x = min(max(x, splat(-700)), splat(700));
  const Pack shifted = x * std::numbers::log2e + rounder;
  const Pack k = shifted - rounder;
  const Pack r = x - k * detail::ln2_high - k * detail::ln2_low;
  const Pack series = 1 + r * detail::polynomial<13>(r, [](int n) {
                            double factorial = 1;
                            for (int factor = 2; factor <= n + 1; ++factor) factorial *= factor;
                            return 1 / factorial;
                          });
  return series * reinterpret_cast<Pack>((reinterpret_cast<detail::Bits>(shifted) + 1023) << 52);
}

/// atanh(z) / z, for |z| up to 0.172.
VOXMECH_INLINE Pack atanh_ratio(Pack z) {
  return detail::polynomial<11>(z * z, [](int n) { return 1.0 / (2 * n + 1); });
}

/// Arguments below 1e-300 count as 1e-300.
VOXMECH_INLINE Pack log(Pack x) {
  using detail::Bits;
  constexpr std::uint64_t one = 0x3ff0000000000000;
  constexpr std::uint64_t root_half = 0x3fe6a09e667f3bcd;
  constexpr std::uint64_t two_to_52 = 0x4330000000000000;
  const Bits bits = reinterpret_cast<Bits>(max(x, splat(1e-300))) + (one - root_half);
  const Pack k = reinterpret_cast<Pack>((bits >> 52) | two_to_52) - (0x1p52 + 1023);
  const Pack mantissa = reinterpret_cast<Pack>((bits & 0x000fffffffffffff) + root_half);
  const Pack z = (mantissa - 1) / (mantissa + 1);
  return k * detail::ln2_high + (2 * z * atanh_ratio(z) + k * detail::ln2_low);
}

VOXMECH_INLINE Pack log1p(Pack x) {
  const Pack rounded = 1 + x;
  return log(rounded) + (x - (rounded - 1)) / rounded;
}

/// (exp(x) - 1 - x) / x^2, also near zero.
inline Pack exp_rest(Pack x) {
  Pack series = splat(1);
  for (int n = 16; n > 2; --n) series = 1 + series * x * (1.0 / n);
  return abs(x) < 0.5 ? 0.5 * series : (exp(x) - 1 - x) / (x * x);
}

/// (exp(x) - 1) / x, likewise.
inline Pack exp_ratio(Pack x) { return 1 + x * exp_rest(x); }

VOXMECH_INLINE Pack pow(Pack x, Pack y) { return exp(y * log(x)); }

} // namespace voxmech
