// Access to a field one node at a time, where speed does not matter.
#pragma once

#include "transform/axis.hpp"

namespace voxmech {

/// Calls `visit(x, y, z)` in the order of storage.
template <class Visit> void each_index(const Box& box, Visit visit) {
  for (Index z = box.z.begin; z < box.z.end; ++z) {
    for (Index y = box.y.begin; y < box.y.end; ++y) {
      for (Index x = box.x.begin; x < box.x.end; ++x) visit(x, y, z);
    }
  }
}

inline Index node_offset(const Grid& grid, int component, Index x, Index y, Index z) {
  return component * grid.component + (z - grid.nodes.z.begin) * grid.plane +
         grid.nodes.offset(x, y, grid.nodes.z.begin);
}

inline double mirror_factor(const Grid& grid, int component, Index x, Index y, Index z) {
  return grid.mirror_factor(component, 0, x) * grid.mirror_factor(component, 1, y) *
         grid.mirror_factor(component, 2, z);
}

/// The nodes of the whole grid where a component is neither imposed nor a periodic image.
inline Box unknown_nodes(const Grid& grid, int component) {
  const auto along = [&](int axis) {
    return nodal_axis(grid.extensions[component][axis], grid.pencils->shape()[axis]).points;
  };
  return {along(0), along(1), along(2)};
}

} // namespace voxmech
