// Two ways to drive a law that relates a symmetric strain to a symmetric stress.
//
// Such a law is a description (see packed_law.hpp) with `Symmetric` in place of `Tensor`.
#pragma once

#include "laws/packed_law.hpp"
#include "simd/eigen.hpp"

namespace voxmech {

template <class Inner, class Outer>
VOXMECH_INLINE Symmetric inner_stress(Point<Outer>& outer, typename Inner::Memo& memo,
                                      const Symmetric& strain) {
  Point<Inner> point{outer.parameters, outer.old, outer.now, memo, outer.step};
  const Symmetric stress = Inner::stress(point, strain);
  outer.failed = point.failed;
  return stress;
}

template <class Inner> struct SmallStrain : Inner {
  static Tensor stress(Point<SmallStrain>& point, const Tensor& gradient) {
    return full(inner_stress<Inner>(point, point.memo, sym(gradient)));
  }
  static Tensor tangent(const typename Inner::Parameters& parameters,
                        const typename Inner::Memo& memo, const Tensor& change) {
    return full(Inner::tangent(parameters, memo, sym(change)));
  }
  static Energy energy(const typename Inner::Parameters& parameters,
                       const typename Inner::State& old, const typename Inner::State& now,
                       const Tensor& gradient, double dt) {
    if constexpr (has_energy<Inner>) return Inner::energy(parameters, old, now, sym(gradient), dt);
    return unknown_energy();
  }
};

/// The divided differences of the logarithm at the eigenvalues c of C = F'F, which are its
/// derivatives in the eigenbasis. They stay accurate where eigenvalues meet.
struct LogDifferences {
  Symmetric first; ///< log[c_i, c_j]
  Tensor second;   ///< log[c_i, c_i, c_j]
  Pack mixed;      ///< log[c_0, c_1, c_2]

  [[nodiscard]] VOXMECH_INLINE Pack of(int i, int k, int j) const {
    if (i == k) return second(i, j);
    if (i == j) return second(i, k);
    return k == j ? second(j, i) : mixed;
  }

  VOXMECH_INLINE void set_first(const Pack* c, const Pack* log_c) {
    first = tensor_of<Symmetric>([&](int i, int j) __attribute__((always_inline)) {
      if (i == j) return 1 / c[i];
      const Mask near = abs(c[i] - c[j]) < 0.17 * (c[i] + c[j]);
      const Pack by = 1 / (near ? c[i] + c[j] : c[i] - c[j]);
      return by * (near ? 2 * atanh_ratio((c[i] - c[j]) * by) : log_c[i] - log_c[j]);
    });
  }

  VOXMECH_INLINE void set_second(const Pack* c) {
    second = tensor_of([&](int i, int j) __attribute__((always_inline)) {
      const Pack limit = -0.5 * first(i, i) * first(i, j);
      if (i == j) return limit;
      const Mask near = abs(c[i] - c[j]) < 1e-8 * c[i];
      return near ? limit : (first(i, j) - first(i, i)) / (near ? splat(1) : c[j] - c[i]);
    });
    // Each pair of eigenvalues gives the same value; weigh them by the square of their gap.
    Pack weighted{};
    Pack weights{};
    VOXMECH_UNROLL
    for (int k = 0; k < 3; ++k) {
      const int i = (k + 1) % 3;
      const int j = (k + 2) % 3;
      weighted += (first(i, k) - first(j, k)) * (c[i] - c[j]);
      weights += (c[i] - c[j]) * (c[i] - c[j]);
    }
    const Mask near = weights < 1e-16 * c[0] * c[0];
    mixed = near ? second(0, 0) : weighted / (near ? splat(1) : weights);
  }
};

/// The framework of Miehe, Apel and Lambrecht: the inner law sees the Hencky strain log(F'F) / 2,
/// and its stress is the one conjugate to that strain.
template <class Inner> struct LogarithmicStrain : Inner {
  struct Memo {
    typename Inner::Memo inner;
    Tensor axes, pushed; ///< the eigenvectors Q, and F Q
    Symmetric conjugate; ///< the inner law's stress, in the eigenbasis
    LogDifferences log;
  };

  static Tensor stress(Point<LogarithmicStrain>& point, const Tensor& gradient) {
    const Eigensystem strain = eigensystem(green_strain(gradient));
    Pack c[3];
    Pack log_c[3];
    VOXMECH_UNROLL
    for (int i = 0; i < 3; ++i) {
      c[i] = 1 + 2 * strain.values[i];
      log_c[i] = log1p(2 * strain.values[i]);
    }
    Memo& memo = point.memo;
    const Tensor& q = memo.axes = strain.vectors;
    const Tensor scaled = tensor_of(VOXMECH_EACH(0.5 * log_c[j] * q(i, j)));
    const Symmetric stress =
        inner_stress<Inner>(point, memo.inner, product<Symmetric>(scaled, transpose(q)));
    memo.conjugate = product<Symmetric>(transpose(q), stress * q);
    memo.pushed = plus_identity(gradient) * q;
    memo.log.set_first(c, log_c);
    if (point.step.with_tangent) memo.log.set_second(c);
    return memo.pushed * times(memo.log.first, memo.conjugate) * transpose(q);
  }

  static Tensor tangent(const typename Inner::Parameters& parameters, const Memo& memo,
                        const Tensor& change) {
    const Tensor& q = memo.axes;
    const Symmetric& t = memo.conjugate;
    const Tensor turned = change * q;
    const Symmetric d_green = sym(transpose(memo.pushed) * turned);
    const Symmetric d_hencky = product<Symmetric>(q * times(memo.log.first, d_green), transpose(q));
    const Symmetric d_conjugate =
        product<Symmetric>(transpose(q), Inner::tangent(parameters, memo.inner, d_hencky) * q);
    const auto term = [&](int i, int k, int j) __attribute__((always_inline)) {
      return memo.log.of(i, k, j) * (t(i, k) * d_green(k, j) + d_green(i, k) * t(k, j));
    };
    const Symmetric d_second =
        times(memo.log.first, d_conjugate) +
        2.0 * tensor_of<Symmetric>(VOXMECH_EACH(term(i, 0, j) + term(i, 1, j) + term(i, 2, j)));
    return (turned * times(memo.log.first, t) + memo.pushed * d_second) * transpose(q);
  }

  static Energy energy(const typename Inner::Parameters& parameters,
                       const typename Inner::State& old, const typename Inner::State& now,
                       const Tensor& gradient, double dt) {
    if constexpr (has_energy<Inner>) {
      const Eigensystem strain = eigensystem(green_strain(gradient));
      const Tensor& q = strain.vectors;
      const Tensor scaled = tensor_of(VOXMECH_EACH(0.5 * log1p(2 * strain.values[j]) * q(i, j)));
      return Inner::energy(parameters, old, now, product<Symmetric>(scaled, transpose(q)), dt);
    }
    return unknown_energy();
  }

private:
  VOXMECH_INLINE static Symmetric times(const Symmetric& a, const Symmetric& b) {
    return tensor_of<Symmetric>(VOXMECH_EACH(a(i, j) * b(i, j)));
  }
};

} // namespace voxmech
