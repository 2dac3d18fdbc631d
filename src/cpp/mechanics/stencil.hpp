// From the nodes to the gradients at a scheme's points, and from their stresses back to the nodes.
//
// A pack is `lanes` consecutive places in a plane of nodes, each the lower corner of a voxel. It
// may run over the end of a row; the lanes that are no voxel are void. What a void lane reads is
// arbitrary, and its forces must be zero.
#pragma once

#include <span>

#include "grid/grid.hpp"
#include "simd/tensor.hpp"

namespace voxmech {

/// A vector for each hourglass mode: yz, zx, xy and xyz, in coordinates that are -1 or 1 at a
/// voxel's corners. An amplitude is the sum of the corners' displacements, each with its sign.
struct Modes {
  Pack v[12];
  VOXMECH_INLINE Pack& operator()(int mode, int c) { return v[3 * mode + c]; }
  VOXMECH_INLINE const Pack& operator()(int mode, int c) const { return v[3 * mode + c]; }
};

/// The slots where a pack's four rows of corners start, indexed y + 2 z.
struct PackRows {
  std::array<std::uint32_t, 4> slots;

  static PackRows at(const Grid& grid, Index place) {
    const auto slot = [&](Index y, Index z) {
      return static_cast<std::uint32_t>(grid.slot(place + y * grid.row + z * grid.plane));
    };
    return {{slot(0, 0), slot(1, 0), slot(0, 1), slot(1, 1)}};
  }
  /// Whether the other's rows start this many slots further on.
  [[nodiscard]] VOXMECH_INLINE bool leads(const PackRows& other, std::uint32_t by) const {
    std::uint32_t differ = 0;
    for (int k = 0; k < 4; ++k) differ |= other.slots[k] ^ (slots[k] + by);
    return differ == 0;
  }
};

/// The sums over the points, each with its weight in its voxel.
struct PointSums {
  Tensor stress{};
  Pack product{}; ///< of the stress with a tensor of the caller's choice
};

/// Tensors lie pack by pack, with each pack's points in a row. Only the stencil of the centre and
/// the hourglass modes uses `Modes`, one for each pack.
class Stencil {
public:
  virtual ~Stencil() = default;

  /// G + grad w at the points of the packs.
  virtual void gradient(const Field& u, std::span<const PackRows> rows, Tensor* out,
                        Modes* amplitudes) const = 0;
  /// Adds `sign` times the nodal forces of the stresses, per voxel volume.
  virtual void add_forces(Field& force, std::span<const PackRows> rows, const Tensor* stresses,
                          const Modes* mode_forces, double sign, const Tensor* partners,
                          PointSums& sums) const = 0;
};

/// The stencil of the scheme's own points.
std::unique_ptr<Stencil> make_stencil(const Grid& grid, Scheme scheme);
/// The stencil of the centre and the hourglass modes.
std::unique_ptr<Stencil> make_hourglass_stencil(const Grid& grid);

} // namespace voxmech
