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

std::vector<Layout::Group> make_groups(Kinematics kinematics,
                                       const std::vector<MaterialGroup>& descriptions) {
  std::vector<Layout::Group> groups;
  Index first = 0;
  for (const MaterialGroup& d : descriptions) {
    if (std::ssize(d.parameters) != d.materials * columns_of(d)) {
      throw std::invalid_argument("the wrong number of parameters for the law " + d.law);
    }
    groups.push_back({d.external ? adapt(d.external, kinematics)
                                 : catalogue().at(d.law).make(kinematics, d.constants),
                      std::exchange(first, first + d.materials), d.materials});
  }
  return groups;
}

/// Gives each law its cells.
PackList make_packs(const Grid& grid, std::span<const std::int32_t> materials,
                    const std::vector<Layout::Group>& groups) {
  if (std::ssize(materials) != grid.voxels.size()) {
    throw std::invalid_argument("there must be one material for each voxel of this rank");
  }
  std::vector<int> group_of;
  for (int g = 0; g < std::ssize(groups); ++g)
    group_of.insert(group_of.end(), groups[g].materials, g);
  if (!materials.empty() && std::ranges::max(materials) >= std::ssize(group_of)) {
    throw std::invalid_argument("a voxel has a material that no group defines");
  }
  Index pack = 0;
  const auto add_cells = [&](const std::array<Index, lanes>& voxels) {
    std::array<int, lanes> group{};
    unsigned solid = 0;
    for (int lane = 0; lane < lanes; ++lane) {
      group[lane] = voxels[lane] < 0 ? none : group_of[materials[voxels[lane]]];
      if (group[lane] != none) solid |= 1U << lane;
    }
    bool empty = true;
    // In the order of the groups, which is the order in which the sweep calls them.
    for (int g = 0; (g = std::ranges::min(group)) != none; empty = false) {
      const auto base = static_cast<std::int32_t>(groups[g].first_material);
      std::array<std::int32_t, lanes> table_rows{};
      for (int lane = 0; lane < lanes; ++lane) {
        table_rows[lane] = group[lane] == g ? materials[voxels[lane]] - base : -1;
        if (group[lane] == g) group[lane] = none;
      }
      groups[g].law->add_cell(pack, table_rows, solid, empty);
    }
    ++pack;
  };
  return {grid, [&](Index voxel) { return materials[voxel] >= 0; }, add_cells};
}

} // namespace

Layout::Layout(const Grid& grid, int points, Kinematics kinematics,
               std::span<const std::int32_t> materials,
               const std::vector<MaterialGroup>& descriptions)
    : groups(make_groups(kinematics, descriptions)), packs(make_packs(grid, materials, groups)),
      voxels(grid.voxels.size()) {
  for (std::size_t g = 0; g < groups.size(); ++g) {
    groups[g].law->start({descriptions[g].parameters, columns_of(descriptions[g])}, points);
    if (const auto& table = descriptions[g].hourglass; !table.empty()) {
      groups[g].hourglass = std::make_unique<Hourglass>(
          *groups[g].law, Table{table, std::ssize(table) / groups[g].materials}, kinematics);
    }
  }
  return_free_memory();
}

Range Layout::cells_in(const Law& law, Range z) const {
  const Range range = packs.in_planes(z);
  return {first_cell(law, range.begin), first_cell(law, range.end)};
}

Index Layout::first_cell(const Law& law, Index pack) {
  return std::ranges::lower_bound(law.cells(), pack, {}, &Cell::pack) - law.cells().begin();
}

Buffer<Pack> Layout::by_cell(const Law& law, std::span<const double> values, double usual) const {
  if (std::ssize(values) != voxels)
    throw std::invalid_argument("there must be one value for each voxel of this rank");
  Buffer<Pack> found(std::ssize(law.cells()));
  bool needed = false;
  for (Index i = 0; i < found.size(); ++i) {
    found[i] = splat(usual);
    packs.each_voxel(law.cells()[i].pack, law.cells()[i].bits, 0,
                     [&](int lane, Index voxel) { found[i][lane] = values[voxel]; });
    needed = needed || any(found[i] != usual);
  }
  return needed ? std::move(found) : Buffer<Pack>{};
}

} // namespace voxmech
