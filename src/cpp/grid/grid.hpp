// The voxel grid with its face conditions, and this rank's nodal fields on it.
#pragma once

#include <optional>

#include "grid/buffer.hpp"
#include "grid/pencils.hpp"
#include "grid/stored_nodes.hpp"

namespace voxmech {

enum class Scheme : std::uint8_t { hex1, tetra2, hex8, hex1s };

constexpr int points_per_voxel(Scheme scheme) {
  return scheme == Scheme::hex8 ? 8 : scheme == Scheme::tetra2 ? 2 : 1;
}

/// How a displacement component continues past a face (paper, section 2.2).
enum class Extension : std::uint8_t { periodic, dirichlet, neumann };

/// Indexed [component][axis][side].
using Extensions = std::array<std::array<std::array<Extension, 2>, 3>, 3>;

/// A rank stores all eight corners of its voxels. Those that it does not own are its halo; so are
/// the nodes on an upper face, for a component that is periodic there.
struct Grid {
  Grid(std::shared_ptr<const Pencils> pencils, std::array<double, 3> spacing,
       Extensions extensions);
  /// The same pencils, for a scalar field with these faces. It stores all nodes.
  [[nodiscard]] Grid scalar(const Extensions::value_type& faces) const;
  /// From here on, fields leave out the nodes that only void touches. Before any field is made.
  void follow_matter(std::span<const std::uint8_t> solid);

  /// Where a node lies in a component of a field.
  [[nodiscard]] Index slot(Index place) const { return stored ? stored->slot(place) : place; }
  [[nodiscard]] Index slot(Index x, Index y, Index z) const {
    return slot(z * plane + y * row + x);
  }
  [[nodiscard]] Index first_slot(Index z) const {
    return stored ? stored->first_slot(z) : z * plane;
  }
  /// Calls `visit(x, slot)` for the stored nodes of a row.
  template <class Visit> void each_in_row(Index y, Index z, Visit visit) const {
    const Index first = z * plane + y * row;
    if (stored) {
      for (Index x = 0; x < row; ++x) {
        if (const Index at = stored->slot(first + x); at < stored->size()) visit(x, at);
      }
    } else {
      for (Index x = 0, count = row; x < count; ++x) visit(x, first + x);
    }
  }

  [[nodiscard]] bool periodic(int component, int axis) const {
    return extensions[component][axis][0] == Extension::periodic;
  }
  /// 2 on a face that is not periodic, where the mirrored divergence doubles the force; else 1.
  [[nodiscard]] double mirror_factor(int c, int axis, Index node) const {
    return !periodic(c, axis) && (node == 0 || node == pencils->shape()[axis]) ? 2 : 1;
  }
  /// Calls `visit(x, y, factor)` for the nodes in these rows of a plane whose mirror factors in x
  /// and y are not both 1.
  template <class Visit> void each_mirrored(int c, Range rows, Visit visit) const {
    const double ends = mirror_factor(c, 0, 0);
    for (Index y = rows.begin; y < rows.end; ++y) {
      const double across = mirror_factor(c, 1, nodes.y.begin + y);
      if (ends * across == 1) continue;
      visit(0, y, ends * across);
      visit(row - 1, y, ends * across);
      for (Index x = 1; x < row - 1 && across > 1; ++x) visit(x, y, across);
    }
  }
  [[nodiscard]] double voxel_count() const;
  /// The shortest voxel edge, among the axes that have more than one voxel.
  [[nodiscard]] double length_scale() const;
  /// Whether the grid is one layer of voxels across this axis, in plane strain.
  [[nodiscard]] bool is_layer(int axis) const;
  /// Across such a layer, its thickness over the longest edge in the plane;
  /// otherwise 1. TETRA2 resists the plane's hourglass mode by a false shear across the layer, and
  /// with this factor on it, does so as if the voxels were cubes.
  [[nodiscard]] double layer_ratio(int axis) const;

  std::shared_ptr<const Pencils> pencils;
  std::array<double, 3> spacing;
  Extensions extensions;
  int components = 3; ///< of a field
  Box voxels, nodes;  ///< this rank's; both are empty on an empty rank
  Index row = 0;      ///< the places to the next y, and to the next z
  Index plane = 0;
  Index component = 0;               ///< the slots to the next component of a field
  std::optional<StoredNodes> stored; ///< none if all are
};

/// The grid's components at the nodes, and a tensor that is the same on every rank.
///
/// As a displacement it holds w, with its halo filled, and G. As a force it holds nodal forces per
/// voxel volume, with its halo zero, and the sum of the stress over the voxels. So the plain dot
/// product of a force and a displacement is their work per voxel volume.
template <class T> struct FieldOf {
  explicit FieldOf(const Grid& grid) : values(grid.components * grid.component) {}
  Buffer<T> values;
  std::array<double, 9> macro{};
};
using Field = FieldOf<double>;
/// For a search direction and its force, whose rounding does not limit the answer.
using SingleField = FieldOf<float>;

} // namespace voxmech
