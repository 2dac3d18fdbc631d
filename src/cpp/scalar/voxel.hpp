// The term -div(b grad f) in a trilinear voxel, for vectors of any precision.
#pragma once

#include <bit>

#include "mechanics/corners.hpp"

namespace voxmech {

/// `numbers` is 1 for an isotropic b, or the 6 of a `Symmetric`.
///
/// The gradient is a polynomial in the voxel's own coordinates, with the `signed_sums` of the
/// corners as its coefficients. Its terms are orthogonal, with the mean squares 1, 1/3 and 1/9.
template <class T, int numbers> class ScalarVoxel {
public:
  using V = Vector<T>;
  using Corners = CornersOf<V>;

  explicit ScalarVoxel(const std::array<double, 3>& spacing) {
    for (int j = 0; j < 3; ++j) quarter_[j] = static_cast<T>(0.25 / spacing[j]);
    for (int j = 0; j < 3; ++j) {
      for (int k = 0; k < 3; ++k) products_[j][k] = quarter_[j] * quarter_[k];
      for (int mode = 1; mode < 8; ++mode) {
        const int terms = std::popcount(static_cast<unsigned>(mode));
        if ((mode >> j & 1) != 0) weights_[mode][j] = products_[j][j] / std::pow(3, terms - 1);
      }
    }
    for (int mode = 1; mode < 8; ++mode)
      isotropic_[mode] = weights_[mode][0] + weights_[mode][1] + weights_[mode][2];
  }

  /// From the signed sums of the field to the flows that work on them.
  [[nodiscard]] VOXMECH_INLINE Corners flows(const Corners& w, const V* b) const {
    Corners m;
    m.fill(-V{});
    VOXMECH_UNROLL
    for (int mode = 1; mode < 8; ++mode) {
      if constexpr (numbers == 1) {
        m[mode] = (isotropic_[mode] * b[0]) * w[mode];
      } else {
        V own = -V{};
        VOXMECH_UNROLL
        for (int j = 0; j < 3; ++j) {
          if ((mode >> j & 1) != 0) own += weights_[mode][j] * b[j];
        }
        m[mode] = own * w[mode];
      }
    }
    VOXMECH_UNROLL
    for (int j = 0; j < 3 && numbers > 1; ++j) {
      const int k = (j + 1) % 3;
      const V across = products_[j][k] * b[Symmetric::index(j, k)];
      m[1 << j] += across * w[1 << k];
      m[1 << k] += across * w[1 << j];
      m[7 - (1 << k)] += (T{1} / 3 * across) * w[7 - (1 << j)];
      m[7 - (1 << j)] += (T{1} / 3 * across) * w[7 - (1 << k)];
    }
    return m;
  }

  [[nodiscard]] VOXMECH_INLINE static V work(const Corners& m, const Corners& w) {
    return (m[1] * w[1] + m[2] * w[2] + m[4] * w[4]) + (m[3] * w[3] + m[5] * w[5]) +
           (m[6] * w[6] + m[7] * w[7]);
  }

private:
  T quarter_[3]{}; ///< 1 / 4h
  T products_[3][3]{};
  T weights_[8][3]{}; ///< of each signed sum's square, in that of the slope along each axis
  T isotropic_[8]{};
};

} // namespace voxmech
