// Which packs of voxels hold matter, and which laws they follow.
#pragma once

#include "laws/law.hpp"
#include "mechanics/body.hpp"
#include "mechanics/closure.hpp"
#include "mechanics/hourglass.hpp"
#include "mechanics/packs.hpp"

namespace voxmech {

struct Layout {
  struct Group {
    std::unique_ptr<Law> law;
    Index first_material = 0;
    Index materials = 0;
    Table eigenstrain{};
    std::unique_ptr<Hourglass> hourglass{};
    std::unique_ptr<Closure> closure{};
  };

  Layout(const Grid& grid, int points, Kinematics kinematics,
         std::span<const std::int32_t> materials, const std::vector<MaterialGroup>& descriptions);

  /// A law's cells in these voxel planes.
  [[nodiscard]] Range cells_in(const Law& law, Range z) const;
  /// Its first cell from this pack on.
  [[nodiscard]] static Index first_cell(const Law& law, Index pack);
  /// A pack for each of a law's cells, from a value for each of this rank's voxels. It is empty if
  /// they all have the value `usual`, which the lanes of other laws get.
  [[nodiscard]] Buffer<Pack> by_cell(const Law& law, std::span<const double> values,
                                     double usual) const;

  std::vector<Group> groups;
  PackList packs;
  Index voxels; ///< of this rank
};

} // namespace voxmech
