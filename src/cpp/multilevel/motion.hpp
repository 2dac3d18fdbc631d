// The unknowns of the coarse levels: rigid motions of aggregates, and the stiffness between two.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "grid/box.hpp"
#include "simd/tensor.hpp"

namespace voxmech {

using Point3 = std::array<double, 3>;

/// A translation and a rotation about an aggregate's centre, or a force and a moment. Lengths are
/// in voxel edges. The lanes past the sixth are zero.
struct Motion {
  static constexpr int packs = (6 + lanes - 1) / lanes;
  Pack v[packs];

  VOXMECH_INLINE double& operator[](int k) { return reinterpret_cast<double*>(v)[k]; }
  VOXMECH_INLINE double operator[](int k) const { return reinterpret_cast<const double*>(v)[k]; }
  VOXMECH_INLINE void add(double factor, const Motion& other) {
    for (int p = 0; p < packs; ++p) v[p] += factor * other.v[p];
  }
};
using Motions = std::vector<Motion>;

struct Block {
  Motion rows[6];

  /// For a symmetric block, or the product of its transpose.
  [[nodiscard]] VOXMECH_INLINE Motion times(const Motion& x) const {
    Motion out{};
    VOXMECH_UNROLL
    for (int r = 0; r < 6; ++r) out.add(x[r], rows[r]);
    return out;
  }
  VOXMECH_INLINE void add(double factor, const Block& other) {
    for (int r = 0; r < 6; ++r) rows[r].add(factor, other.rows[r]);
  }
  [[nodiscard]] VOXMECH_INLINE Block operator*(const Block& other) const {
    Block out;
    for (int r = 0; r < 6; ++r) out.rows[r] = other.times(rows[r]);
    return out;
  }
  /// With `positive`, the pivots of a symmetric block are raised until it is positive definite.
  [[nodiscard]] Block inverse(bool positive = true) const {
    Block left = *this;
    Block out{};
    for (int r = 0; r < 6; ++r) out.rows[r][r] = 1;
    VOXMECH_UNROLL
    for (int k = 0; k < 6; ++k) {
      double pivot = left.rows[k][k];
      if (positive) pivot = std::max(std::abs(pivot), 1e-8 * std::abs(rows[k][k]));
      const double scale = pivot != 0 ? 1 / pivot : 0;
      Motion a{};
      Motion b{};
      a.add(scale, left.rows[k]);
      b.add(scale, out.rows[k]);
      VOXMECH_UNROLL
      for (int r = 0; r < 6; ++r) {
        out.rows[r].add(-left.rows[r][k], b);
        left.rows[r].add(-left.rows[r][k], a);
      }
      left.rows[k] = a;
      out.rows[k] = b;
    }
    return out;
  }
  [[nodiscard]] Block transposed() const {
    Block out{};
    for (int r = 0; r < 6; ++r) {
      for (int c = 0; c < 6; ++c) out.rows[c][r] = rows[r][c];
    }
    return out;
  }
};

/// One component of the displacement at the end of a lever.
template <class Lever> VOXMECH_INLINE double moved(const Motion& m, const Lever& lever, int c) {
  const int a = (c + 1) % 3;
  const int b = (c + 2) % 3;
  return m[c] + m[3 + a] * lever[b] - m[3 + b] * lever[a];
}

/// Its transpose: calls `add(mode, factor)` for the three modes that this component's force loads.
template <class Lever, class Add> VOXMECH_INLINE void loaded(const Lever& lever, int c, Add add) {
  const int a = (c + 1) % 3;
  const int b = (c + 2) % 3;
  add(c, 1.0);
  add(3 + a, lever[b]);
  add(3 + b, -lever[a]);
}

} // namespace voxmech
