#include "grid/grid.hpp"

#include <limits>
#include <stdexcept>

namespace voxmech {
namespace {

constexpr Index widest = 8; // planes start on a cache line, and a vector may overhang the last

} // namespace

Grid::Grid(std::shared_ptr<const Pencils> pencils_, std::array<double, 3> spacing_,
           Extensions extensions_)
    : pencils(std::move(pencils_)), spacing(spacing_), extensions(extensions_) {
  for (const auto& axes : extensions) {
    for (const auto& [low, high] : axes) {
      if ((low == Extension::periodic) != (high == Extension::periodic)) {
        throw std::invalid_argument("opposite faces must be periodic together");
      }
    }
  }
  const Box mine = pencils->voxels(pencils->rank());
  if (mine.size() == 0) return;
  const auto corners = [](Range r) { return Range{r.begin, r.end + 1}; };
  voxels = mine;
  nodes = {corners(mine.x), corners(mine.y), corners(mine.z)};
  row = nodes.x.size();
  plane = round_up(nodes.plane(), widest);
  component = plane * nodes.z.size() + 2 * widest;
}

Grid Grid::scalar(const Extensions::value_type& faces) const {
  Grid grid(pencils, spacing, {faces, faces, faces});
  grid.components = 1;
  return grid;
}

void Grid::follow_matter(std::span<const std::uint8_t> solid) {
  if (voxels.size() == 0) return;
  plane = round_up(plane, StoredNodes::word);
  component = stored.emplace(voxels, solid, plane, widest).size() + 2 * widest;
}

double Grid::voxel_count() const {
  const Shape& shape = pencils->shape();
  return static_cast<double>(shape[0] * shape[1] * shape[2]);
}

double Grid::length_scale() const {
  double shortest = std::numeric_limits<double>::infinity();
  for (int axis = 0; axis < 3; ++axis) {
    if (pencils->shape()[axis] > 1 || voxel_count() == 1)
      shortest = std::min(shortest, spacing[axis]);
  }
  return shortest;
}

bool Grid::is_layer(int axis) const {
  bool all_periodic = true;
  bool rollers = true;
  for (int c = 0; c < 3; ++c) {
    const Extension roller = c == axis ? Extension::dirichlet : Extension::neumann;
    all_periodic = all_periodic && periodic(c, axis);
    rollers = rollers && extensions[c][axis] == std::array{roller, roller};
  }
  return pencils->shape()[axis] == 1 && voxel_count() > 1 && (all_periodic || rollers);
}

double Grid::layer_ratio(int axis) const {
  double longest = 0;
  for (int a = 0; a < 3; ++a) {
    if (pencils->shape()[a] > 1) longest = std::max(longest, spacing[a]);
  }
  return is_layer(axis) ? spacing[axis] / longest : 1;
}

} // namespace voxmech
