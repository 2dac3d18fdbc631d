#include "mechanics/layout.hpp"

#include <limits>
#include <stdexcept>

namespace voxmech {
namespace {

constexpr int none = std::numeric_limits<int>::max();

Index columns_of(const MaterialGroup& group) {
  if (group.external) return group.parameters.empty() ? 0 : 9;
  Index columns = 0;
  for (const Parameter& parameter : catalogue().at(group.law).parameters) columns += parameter.size;
  return columns;
}

} // namespace

Layout::Layout(const Grid& grid, int points, Kinematics kinematics,
               std::span<const std::int32_t> materials,
               const std::vector<MaterialGroup>& descriptions) {
  if (std::ssize(materials) != grid.voxels.size()) {
    throw std::invalid_argument("there must be one material for each voxel of this rank");
  }
  if (grid.component > std::numeric_limits<std::uint32_t>::max()) {
    throw std::invalid_argument("too many voxels on one rank");
  }
  std::vector<int> group_of;
  for (const MaterialGroup& d : descriptions) {
    if (std::ssize(d.parameters) != d.materials * columns_of(d)) {
      throw std::invalid_argument("the wrong number of parameters for the law " + d.law);
    }
    groups.push_back({d.external ? adapt(d.external, kinematics)
                                 : catalogue().at(d.law).make(kinematics, d.constants),
                      std::ssize(group_of),
                      d.materials,
                      {},
                      nullptr});
    group_of.insert(group_of.end(), d.materials, static_cast<int>(groups.size()) - 1);
  }
  if (!materials.empty() &&
      *std::max_element(materials.begin(), materials.end()) >= std::ssize(group_of)) {
    throw std::invalid_argument("a voxel has a material that no group defines");
  }

  std::vector<std::int32_t> plane(grid.plane + lanes, -1);
  const Index nx = grid.voxels.x.size();
  for (Index z = 0; z < grid.voxels.z.size(); ++z) {
    for (Index y = 0; y < grid.voxels.y.size(); ++y) {
      std::copy_n(&materials[z * grid.voxels.plane() + y * nx], nx, &plane[y * grid.row]);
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
      std::array<int, lanes> group{};
      unsigned solid = 0;
      for (int lane = 0; lane < lanes; ++lane) {
        group[lane] =
            lane >= taken || plane[first + lane] < 0 ? none : group_of[plane[first + lane]];
        if (group[lane] != none) solid |= 1U << lane;
      }
      bool empty = true;
      // In the order of the groups, which is the order in which the sweep calls them.
      for (int g = 0; (g = *std::min_element(group.begin(), group.end())) != none; empty = false) {
        const auto base = static_cast<std::int32_t>(groups[g].first_material);
        std::array<std::int32_t, lanes> table_rows{};
        for (int lane = 0; lane < lanes; ++lane) {
          table_rows[lane] = group[lane] == g ? plane[first + lane] - base : -1;
          if (group[lane] == g) group[lane] = none;
        }
        groups[g].law->add_cell(std::ssize(places), table_rows, solid, empty);
      }
      places.push_back(place);
      if (grid.stored) rows_.push_back(corners);
    }
  }
  places.shrink_to_fit();
  rows_.shrink_to_fit();
  for (std::size_t g = 0; g < groups.size(); ++g) {
    groups[g].law->start({descriptions[g].parameters, columns_of(descriptions[g])}, points);
    if (const auto& table = descriptions[g].hourglass; !table.empty()) {
      groups[g].hourglass = std::make_unique<Hourglass>(
          *groups[g].law, Table{table, std::ssize(table) / groups[g].materials}, kinematics);
    }
  }
  return_free_memory();
}

Range Layout::packs_in(const Grid& grid, Range z) const {
  const auto first_from = [&](Index plane) {
    return std::lower_bound(places.begin(), places.end(), plane * grid.plane) - places.begin();
  };
  return {first_from(z.begin), first_from(z.end)};
}

Range Layout::cells_in(const Law& law, Range packs) {
  const auto& cells = law.cells();
  const auto first_from = [&](Index pack) {
    return std::partition_point(cells.begin(), cells.end(),
                                [&](const Cell& c) { return c.pack < pack; }) -
           cells.begin();
  };
  return {first_from(packs.begin), first_from(packs.end)};
}

} // namespace voxmech
