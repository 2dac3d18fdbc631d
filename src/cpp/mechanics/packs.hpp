// Cuts a rank's matter into packs: runs of voxels that fill the lanes of a vector.
#pragma once

#include <limits>
#include <stdexcept>

#include "mechanics/stencil.hpp"

namespace voxmech {

class PackList {
public:
  /// `is_matter(voxel)` takes this rank's voxels, counted x fastest. `visit(voxels)` is called for
  /// each pack with the voxel of each lane, or -1.
  template <class IsMatter, class Visit>
  PackList(const Grid& grid, IsMatter is_matter, Visit visit);

  [[nodiscard]] Range all() const { return {0, std::ssize(places_)}; }
  /// The packs in these voxel planes.
  [[nodiscard]] Range in_planes(Range z) const {
    const auto first_from = [&](Index plane) {
      return std::lower_bound(places_.begin(), places_.end(), plane * grid_.plane) -
             places_.begin();
    };
    return {first_from(z.begin), first_from(z.end)};
  }
  /// Of a pack's first node.
  [[nodiscard]] Index place(Index pack) const { return places_[pack]; }
  [[nodiscard]] VOXMECH_INLINE PackRows rows(Index pack) const {
    return grid_.stored ? rows_[pack] : PackRows::at(grid_, places_[pack]);
  }

  /// Calls `visit(lane, voxel)` for the lanes in `bits`. Voxels are counted from the plane `z`.
  template <class Visit> void each_voxel(Index pack, unsigned bits, Index z, Visit visit) const {
    const Index plane = places_[pack] / grid_.plane - z;
    Index first = places_[pack] % grid_.plane;
    Index y = first / grid_.row;
    for (int lane = 0; lane < lanes; ++lane, ++first) {
      if (first == (y + 1) * grid_.row) ++y;
      if ((bits >> lane & 1) != 0) visit(lane, plane * grid_.voxels.plane() + first - y);
    }
  }

private:
  const Grid& grid_;
  std::vector<std::uint32_t> places_; ///< rising
  std::vector<PackRows> rows_;        ///< kept only where they do not follow from the places
};

template <class IsMatter, class Visit>
PackList::PackList(const Grid& grid, IsMatter is_matter, Visit visit) : grid_(grid) {
  if (std::max(grid.component, grid.plane * grid.nodes.z.size()) >
      std::numeric_limits<std::uint32_t>::max())
    throw std::invalid_argument("too many voxels on one rank");
  std::vector<Index> plane(grid.plane + lanes, -1);
  for (Index z = 0, voxel = 0; z < grid.voxels.z.size(); ++z) {
    for (Index y = 0; y < grid.voxels.y.size(); ++y) {
      for (Index x = 0; x < grid.voxels.x.size(); ++x, ++voxel)
        plane[y * grid.row + x] = is_matter(voxel) ? voxel : -1;
    }
    for (Index first = 0, taken = 0; first < grid.plane; first += taken) {
      taken = 1;
      if (plane[first] < 0) continue;
      const Index place = z * grid.plane + first;
      const PackRows corners = PackRows::at(grid, place);
      // A pack ends early where nodes that are not stored part its voxels.
      while (taken < lanes && (!grid.stored || plane[first + taken] < 0 ||
                               corners.leads(PackRows::at(grid, place + taken), taken)))
        ++taken;
      std::array<Index, lanes> voxels{};
      for (int lane = 0; lane < lanes; ++lane)
        voxels[lane] = lane < taken ? plane[first + lane] : -1;
      visit(voxels);
      places_.push_back(static_cast<std::uint32_t>(place));
      if (grid.stored) rows_.push_back(corners);
    }
  }
  places_.shrink_to_fit();
  rows_.shrink_to_fit();
}

} // namespace voxmech
