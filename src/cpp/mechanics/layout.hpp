// Which packs of voxels hold matter, and which laws they follow.
#pragma once

#include "laws/law.hpp"
#include "mechanics/body.hpp"
#include "mechanics/hourglass.hpp"

namespace voxmech {

struct Layout {
  struct Group {
    std::unique_ptr<Law> law;
    Index first_material = 0;
    Index materials = 0;
    Table eigenstrain;
    std::unique_ptr<Hourglass> hourglass;
  };

  Layout(const Grid& grid, int points, Kinematics kinematics,
         std::span<const std::int32_t> materials, const std::vector<MaterialGroup>& descriptions);

  [[nodiscard]] Range packs() const { return {0, std::ssize(places)}; }
  [[nodiscard]] VOXMECH_INLINE PackRows rows(const Grid& grid, Index pack) const {
    return grid.stored ? rows_[pack] : PackRows::at(grid, places[pack]);
  }
  /// The packs in these voxel planes.
  [[nodiscard]] Range packs_in(const Grid& grid, Range z) const;
  /// A law's cells in these packs.
  [[nodiscard]] static Range cells_in(const Law& law, Range packs);

  /// Calls `visit(lane, voxel)` for a cell's lanes. Voxels are counted x fastest from plane `z`.
  template <class Visit>
  void each_voxel(const Grid& grid, const Cell& cell, Index z, Visit visit) const {
    const Index plane = places[cell.pack] / grid.plane - z;
    const Index first = places[cell.pack] % grid.plane;
    for (int lane = 0; lane < lanes; ++lane) {
      if ((cell.bits >> lane & 1) == 0) continue;
      visit(lane, plane * grid.voxels.plane() + first + lane - (first + lane) / grid.row);
    }
  }

  std::vector<Index> places; ///< of each pack's first node, rising
  std::vector<Group> groups;

private:
  std::vector<PackRows> rows_; ///< kept only where they do not follow from the places
};

} // namespace voxmech
