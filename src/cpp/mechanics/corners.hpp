// The sums over a voxel's corners that the schemes are made of, for vectors of any precision.
#pragma once

#include <array>

#include "mechanics/stencil.hpp"

namespace voxmech {

/// One component at a voxel's corners, indexed x + 2 y + 4 z.
template <class V> using CornersOf = std::array<V, 8>;

/// For each of the two tetrahedra, or for their sum as one point: the differences along the axes.
template <class V, std::size_t points> using Slopes = std::array<std::array<V, 3>, points>;

/// From the first nodes of the four rows along x.
template <class T>
VOXMECH_INLINE CornersOf<Vector<T>> load_corners(const T* a, const T* b, const T* c, const T* d) {
  return {load(a), load(a + 1), load(b), load(b + 1), load(c), load(c + 1), load(d), load(d + 1)};
}

/// What a row of nodes gets from its voxels. The share of the corners at x + 1 is shifted by a
/// lane, and its last lane is `carried` to the next pack, so that each node is written once.
template <class V> VOXMECH_INLINE V row_forces(V at_x, V at_next_x, V& carried) {
  using Shift = decltype([](int lane) { return lane + int{sizeof(V) / sizeof(V{}[0])} - 1; });
  return at_x + shuffle<Shift>(std::exchange(carried, at_next_x), at_next_x);
}

/// Adds a pack's forces to the nodes of one component. If it is the `last` of a run, so is what
/// would be carried.
VOXMECH_INLINE void add_corners(double* nodes, const PackRows& rows, const CornersOf<Pack>& forces,
                                Pack* carried, bool last) {
  VOXMECH_UNROLL
  for (std::size_t k = 0; k < 4; ++k) {
    double* at = nodes + rows.slots[k];
    store(at, load(at) + row_forces(forces[2 * k], forces[2 * k + 1], carried[k]));
  }
  if (!last) return;
  VOXMECH_UNROLL
  for (int k = 0; k < 4; ++k) {
    nodes[rows.slots[k] + lanes] += carried[k][lanes - 1];
    carried[k] = Pack{};
  }
}

/// HEX1 and TETRA2 (paper, section 2.5). A derivative is a slope times `points` / 4h.
template <std::size_t points, class V>
VOXMECH_INLINE Slopes<V, points> tetrahedra(const CornersOf<V>& n) {
  const auto slopes = [](V t0, V t1, V t2, V t3) {
    return std::array{(t0 - t2) + (t1 - t3), (t0 - t1) + (t2 - t3), (t0 - t1) - (t2 - t3)};
  };
  if constexpr (points == 1) {
    return {slopes(n[7] - n[0], n[1] - n[6], n[2] - n[5], n[4] - n[3])};
  } else {
    return {slopes(-n[0], -n[6], -n[5], -n[3]), slopes(n[7], n[1], n[2], n[4])};
  }
}

/// The transpose of `tetrahedra`.
template <class V, std::size_t points>
VOXMECH_INLINE CornersOf<V> tetrahedra_forces(const Slopes<V, points>& forces) {
  const auto at_corners = [](const std::array<V, 3>& g) {
    const V both = g[1] + g[2];
    const V gap = g[1] - g[2];
    return std::array{g[0] + both, g[0] - both, gap - g[0], -gap - g[0]};
  };
  const auto a = at_corners(forces.front());
  const auto b = at_corners(forces.back());
  return {-a[0], b[1], b[2], -a[3], b[3], -a[2], -a[1], b[0]};
}

/// Scales the difference between the tetrahedra along each axis by its `Grid::layer_ratio`.
template <class V, std::size_t points, class T>
VOXMECH_INLINE void blend(Slopes<V, points>& slopes, const std::array<T, 3>& ratios) {
  VOXMECH_UNROLL
  for (int j = 0; j < 3; ++j) {
    const V shift = (1 - ratios[j]) / 2 * (slopes.back()[j] - slopes.front()[j]);
    slopes.front()[j] += shift;
    slopes.back()[j] -= shift;
  }
}

/// The signed sums of the corners. Bit j of the index says that the sign changes along axis j.
/// `back` is the transpose, from the forces on these sums to the corners.
template <bool back, class V> VOXMECH_INLINE CornersOf<V> signed_sums(CornersOf<V> n) {
  VOXMECH_UNROLL
  for (int bit = 1; bit < 8; bit *= 2) {
    VOXMECH_UNROLL
    for (int low = 0; low < 8; ++low) {
      if ((low & bit) != 0) continue;
      const V a = n[low];
      const V b = n[low | bit];
      n[low] = back ? a - b : a + b;
      n[low | bit] = back ? a + b : b - a;
    }
  }
  return n;
}

} // namespace voxmech
