// The exchange of halo nodes, between ranks and across periodic faces.
#pragma once

#include "grid/grid.hpp"

namespace voxmech {

/// Copies each node of a displacement to its images in the halos. Collective.
template <class T> void fill_halo(const Grid& grid, FieldOf<T>& displacement);

/// Adds each halo node of a force to its owner and clears it: the adjoint of `fill_halo`.
template <class T> void fold_halo(const Grid& grid, FieldOf<T>& force);

/// Gives all the copies of a node the largest of their values, of which none may be negative.
void share_largest(const Grid& grid, Field& marks);

} // namespace voxmech
