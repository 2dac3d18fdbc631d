// HEX1 and TETRA2 (paper, section 2.5): the gradient in packs of voxels, and its transpose.
//
// A pack is `lanes` consecutive places in a plane of nodes, each the lower corner of a voxel. It
// may run over the end of a row; the lanes that are no voxel are void.
#pragma once

#include <span>

#include "grid/grid.hpp"
#include "simd/tensor.hpp"

namespace voxmech {

/// The sums over the points, each with its weight in its voxel.
struct PointSums {
  Tensor stress{};
  Pack product{}; ///< of the stress with a tensor of the caller's choice
};

template <Scheme scheme> class Stencil {
public:
  static constexpr int points = points_per_voxel(scheme);

  explicit Stencil(const Grid& grid)
      : row_(grid.row), plane_(grid.plane), component_(grid.component),
        quarter_{0.25 / grid.spacing[0], 0.25 / grid.spacing[1], 0.25 / grid.spacing[2]} {}

  /// G + grad w at the points of the packs that start at `offsets`.
  [[gnu::flatten]] void gradient(const Field& u, std::span<const Index> offsets,
                                 Tensor* out) const {
    for (int c = 0; c < 3; ++c) {
      const double* nodes = u.values.data() + c * component_;
      const Index row = row_;
      const Index plane = plane_;
      Pack mean[3];
      Pack scale[3];
      for (int j = 0; j < 3; ++j) {
        mean[j] = splat(u.macro[3 * c + j]);
        scale[j] = splat(points * quarter_[j]);
      }
      Tensor* point = out;
      const auto tetrahedron = [&](Pack t0, Pack t1, Pack t2, Pack t3) {
        (*point)(c, 0) = mean[0] + scale[0] * ((t0 - t2) + (t1 - t3));
        (*point)(c, 1) = mean[1] + scale[1] * ((t0 - t1) + (t2 - t3));
        (*point)(c, 2) = mean[2] + scale[2] * ((t0 - t1) - (t2 - t3));
        ++point;
      };
      for (const Index offset : offsets) {
        const double* at = nodes + offset;
        __builtin_prefetch(at + row + ahead);
        __builtin_prefetch(at + plane + row + ahead);
        const Pack u000 = load(at), u100 = load(at + 1);
        const Pack u010 = load(at + row), u110 = load(at + row + 1);
        const Pack u001 = load(at + plane), u101 = load(at + plane + 1);
        const Pack u011 = load(at + plane + row), u111 = load(at + plane + row + 1);
        if constexpr (scheme == Scheme::hex1) { // the mean of the two tetrahedra
          tetrahedron(u111 - u000, u100 - u011, u010 - u101, u001 - u110);
        } else {
          tetrahedron(-u000, -u011, -u101, -u110);
          tetrahedron(u111, u100, u010, u001);
        }
      }
    }
  }

  /// Adds `sign` times the nodal forces of the stresses, per voxel volume.
  void add_forces(Field& force, std::span<const Index> offsets, const Tensor* stresses, double sign,
                  const Tensor* partners, PointSums& sums) const {
    for (int c = 0; c < 3; ++c) {
      double* nodes = force.values.data() + c * component_;
      const Index steps[4] = {0, row_, plane_, plane_ + row_};
      Pack scale[3];
      Pack total[3] = {};
      Pack product[3] = {};
      for (int j = 0; j < 3; ++j) scale[j] = splat(sign * quarter_[j]);
      Index point = 0;
      const auto tetrahedron = [&]() __attribute__((always_inline)) {
        Pack g[3];
        VOXMECH_UNROLL
        for (int j = 0; j < 3; ++j) {
          const Pack stress = stresses[point](c, j);
          total[j] += stress;
          product[j] += stress * partners[point](c, j);
          g[j] = scale[j] * stress;
        }
        ++point;
        const Pack both = g[1] + g[2];
        const Pack gap = g[1] - g[2];
        return std::array{g[0] + both, g[0] - both, gap - g[0], -gap - g[0]};
      };
      // What goes to a voxel's corners at x + 1 is shifted by a lane, and the last lane is carried
      // to the next pack, so that each node is read and written once per row.
      Pack carried[4] = {};
      for (std::size_t i = 0; i < offsets.size(); ++i) {
        const auto a = tetrahedron();
        auto b = a;
        if constexpr (scheme == Scheme::tetra2) b = tetrahedron();
        const Pack low[4] = {-a[0], b[2], b[3], -a[1]};
        const Pack high[4] = {b[1], -a[3], -a[2], b[0]};
        double* at = nodes + offsets[i];
        __builtin_prefetch(at + steps[1] + ahead, 1);
        __builtin_prefetch(at + steps[3] + 4 * ahead, 1, 2);
        const bool last = i + 1 == offsets.size() || offsets[i + 1] != offsets[i] + lanes;
        VOXMECH_UNROLL
        for (int k = 0; k < 4; ++k) {
          using Shift = decltype([](int lane) { return lane + lanes - 1; });
          store(at + steps[k], load(at + steps[k]) + low[k] + shuffle<Shift>(carried[k], high[k]));
          carried[k] = high[k];
        }
        if (!last) continue;
        VOXMECH_UNROLL
        for (int k = 0; k < 4; ++k) {
          at[steps[k] + lanes] += carried[k][lanes - 1];
          carried[k] = Pack{};
        }
      }
      for (int j = 0; j < 3; ++j) sums.stress(c, j) += total[j] * (1.0 / points);
      sums.product += (product[0] + product[1] + product[2]) * (1.0 / points);
    }
  }

private:
  static constexpr Index ahead = 128;

  Index row_, plane_, component_;
  std::array<double, 3> quarter_; ///< 1 / 4h
};

} // namespace voxmech
