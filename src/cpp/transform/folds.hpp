// What turns a complex DFT of length n into each real transform: a step before it, and one after.
// C(k) and S(k) below are the sums of a real line times cos and sin of 2 pi j k / n.
#pragma once

#include "transform/butterflies.hpp"
#include "transform/tile_dft.hpp"

namespace voxmech {

/// One vector's width of a tile.
template <class T> struct Folds {
  using V = Vector<T>;
  static constexpr T half = 0.5;

  Index n;
  Rows<T> in, out; ///< the real transform's
  typename TileDft<T>::Input dft_in;
  Rows<T> dft_out;
  const T *cos, *sin; ///< of pi k / n for type I, and of pi k / 2n for types II and III

  /// Parts the pairs of lines: C(k) and S(k).
  [[nodiscard]] VOXMECH_INLINE std::pair<V, V> sums(Index k) const {
    const V a = load(dft_out[k]);
    const V b = load(dft_out[n - k]);
    return {half * (a + b), half * times_i<T>(a - b)};
  }

  /// Makes the DFT add 2 c cos + 2 s sin of mode k.
  VOXMECH_INLINE void set_mode(Index k, V c, V s) const {
    store(dft_in[n - k], c - times_i<T>(s));
    store(dft_in[k], c + times_i<T>(s));
  }

  void copy_in() const {
    for (Index j = 0; j < n; ++j) store(dft_in[j], load(in[j]));
  }

  void copy_out() const {
    for (Index j = 0; j < n; ++j) store(out[j], load(dft_out[j]));
  }

  void after_dft(bool quadrature) const {
    store(out[0], load(dft_out[0]));
    if (n % 2 == 0) store(out[n / 2], load(dft_out[n / 2]));
    for (Index k = 1; 2 * k < n; ++k) {
      const auto [c, s] = sums(k);
      store(out[quadrature ? n - k : k], c);
      store(out[quadrature ? k : n - k], -s);
    }
  }

  void before_inverse_dft(bool quadrature) const {
    store(dft_in[0], load(in[0]));
    if (n % 2 == 0) store(dft_in[n / 2], load(in[n / 2]));
    for (Index k = 1; 2 * k < n; ++k) {
      set_mode(k, load(in[quadrature ? n - k : k]), -load(in[quadrature ? k : n - k]));
    }
  }

  // Type I: the even modes are one of C and S, and the differences of the odd modes the other.

  /// Leaves the first odd mode, which the differences start from, in `first_odd`.
  void before_cosine1(T* first_odd) const {
    V odd = load(in[0]) - load(in[n]);
    store(dft_in[0], load(in[0]) + load(in[n]));
    for (Index j = 1; 2 * j <= n; ++j) {
      const V total = load(in[j]) + load(in[n - j]);
      const V gap = T{2} * (load(in[j]) - load(in[n - j]));
      store(dft_in[j], total - sin[j] * gap);
      store(dft_in[n - j], total + sin[j] * gap);
      odd += cos[j] * gap;
    }
    store(first_odd, odd);
  }

  void after_cosine1(const T* first_odd) const {
    V odd = load(first_odd);
    store(out[0], load(dft_out[0]));
    store(out[1], odd);
    for (Index k = 1; 2 * k <= n; ++k) {
      const auto [c, s] = sums(k);
      odd += s;
      store(out[2 * k], c);
      if (2 * k < n) store(out[2 * k + 1], odd);
    }
  }

  void before_sine1() const {
    store(dft_in[0], V{});
    for (Index j = 1; 2 * j <= n; ++j) {
      const V total = (2 * sin[j]) * (load(in[j - 1]) + load(in[n - j - 1]));
      const V gap = load(in[j - 1]) - load(in[n - j - 1]);
      store(dft_in[j], total + gap);
      store(dft_in[n - j], total - gap);
    }
  }

  void after_sine1() const {
    V odd = half * load(dft_out[0]);
    store(out[0], odd);
    for (Index k = 1; 2 * k < n; ++k) {
      const auto [c, s] = sums(k);
      odd += c;
      store(out[2 * k - 1], s);
      if (2 * k + 1 < n) store(out[2 * k], odd);
    }
  }

  // Types II and III: even points go up the line and odd points down, and each mode is turned by a
  // quarter sample. The sine kinds flip the sign of the odd points; the caller reverses the modes.

  void before_type2(T odd_sign) const {
    for (Index j = 0; 2 * j < n; ++j) store(dft_in[j], load(in[2 * j]));
    for (Index j = 0; 2 * j + 1 < n; ++j) store(dft_in[n - 1 - j], odd_sign * load(in[2 * j + 1]));
  }

  void after_type2() const {
    store(out[0], T{2} * load(dft_out[0]));
    for (Index k = 1; 2 * k <= n; ++k) {
      const auto [c, s] = sums(k);
      store(out[n - k], T{2} * (sin[k] * c + cos[k] * s));
      store(out[k], T{2} * (cos[k] * c - sin[k] * s));
    }
  }

  void before_type3() const {
    store(dft_in[0], load(in[0]));
    for (Index k = 1; 2 * k <= n; ++k) {
      const V a = load(in[k]);
      const V b = load(in[n - k]);
      set_mode(k, cos[k] * a + sin[k] * b, cos[k] * b - sin[k] * a);
    }
  }

  void after_type3(T odd_sign) const {
    for (Index j = 0; 2 * j < n; ++j) store(out[2 * j], load(dft_out[j]));
    for (Index j = 0; 2 * j + 1 < n; ++j)
      store(out[2 * j + 1], odd_sign * load(dft_out[n - 1 - j]));
  }
};

} // namespace voxmech
