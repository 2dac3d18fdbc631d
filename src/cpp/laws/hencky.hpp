// The Hencky strain log(F'F) / 2, and the way back from the stress that is conjugate to it.
#pragma once

#include "simd/eigen.hpp"

namespace voxmech {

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

/// Call `strain` and then `stress`; after those, the two others give the tangent.
struct Hencky {
  Tensor axes, pushed; ///< the eigenvectors Q, and F Q
  Symmetric in_axes;   ///< the conjugate stress, in the eigenbasis
  LogDifferences log;

  VOXMECH_INLINE Symmetric strain(const Tensor& gradient, bool with_tangent) {
    const Eigensystem green = eigensystem(green_strain(gradient));
    Pack c[3];
    Pack log_c[3];
    VOXMECH_UNROLL
    for (int i = 0; i < 3; ++i) {
      c[i] = 1 + 2 * green.values[i];
      log_c[i] = log1p(2 * green.values[i]);
    }
    axes = green.vectors;
    pushed = plus_identity(gradient) * axes;
    log.set_first(c, log_c);
    if (with_tangent) log.set_second(c);
    return product<Symmetric>(tensor_of(VOXMECH_EACH(0.5 * log_c[j] * axes(i, j))),
                              transpose(axes));
  }

  VOXMECH_INLINE Tensor stress(const Symmetric& conjugate) {
    in_axes = product<Symmetric>(transpose(axes), conjugate * axes);
    return pushed * times(log.first, in_axes) * transpose(axes);
  }

  [[nodiscard]] VOXMECH_INLINE Symmetric strain_change(const Tensor& change) const {
    const Symmetric d_green = sym(transpose(pushed) * (change * axes));
    return product<Symmetric>(axes * times(log.first, d_green), transpose(axes));
  }

  /// `response` is the change of the conjugate stress.
  [[nodiscard]] VOXMECH_INLINE Tensor stress_change(const Tensor& change,
                                                    const Symmetric& response) const {
    const Symmetric& t = in_axes;
    const Tensor turned = change * axes;
    const Symmetric d_green = sym(transpose(pushed) * turned);
    const Symmetric d_conjugate = product<Symmetric>(transpose(axes), response * axes);
    const auto term = [&](int i, int k, int j) __attribute__((always_inline)) {
      return log.of(i, k, j) * (t(i, k) * d_green(k, j) + d_green(i, k) * t(k, j));
    };
    const Symmetric d_second =
        times(log.first, d_conjugate) +
        2.0 * tensor_of<Symmetric>(VOXMECH_EACH(term(i, 0, j) + term(i, 1, j) + term(i, 2, j)));
    return (turned * times(log.first, t) + pushed * d_second) * transpose(axes);
  }

private:
  VOXMECH_INLINE static Symmetric times(const Symmetric& a, const Symmetric& b) {
    return tensor_of<Symmetric>(VOXMECH_EACH(a(i, j) * b(i, j)));
  }
};

/// The same, compiled once for all the laws that use it. It is a little slower, and builds faster.
struct SharedHencky : Hencky {
  // NOLINTBEGIN(bugprone-derived-method-shadowing-base-method): chosen at compile time
  Symmetric strain(const Tensor& gradient, bool with_tangent);
  Tensor stress(const Symmetric& conjugate);
  [[nodiscard]] Symmetric strain_change(const Tensor& change) const;
  [[nodiscard]] Tensor stress_change(const Tensor& change, const Symmetric& response) const;
  // NOLINTEND(bugprone-derived-method-shadowing-base-method)
};

} // namespace voxmech
