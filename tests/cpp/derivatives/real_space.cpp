#include "derivatives/real_space.hpp"

#include "derivatives/indexing.hpp"
#include "grid/halo.hpp"
#include "mechanics/stencil.hpp"

namespace voxmech {
namespace {

/// The packs of this rank's voxels, and a tensor for each of their points.
struct Packs {
  Packs(const Grid& grid, Scheme scheme) : grid(grid), points(points_per_voxel(scheme)) {
    for (Index z = 0; z < grid.voxels.z.size(); ++z) {
      for (Index i = 0; i < plane_packs() * lanes; i += lanes)
        rows.push_back(PackRows::at(grid, z * grid.plane + i));
    }
    tensors = Buffer<Tensor>(std::ssize(rows) * points);
  }

  [[nodiscard]] Index plane_packs() const {
    return round_up(grid.row * grid.voxels.y.size() - 1, lanes) / lanes;
  }

  /// Calls `visit(index in a PointTensors, tensor, lane)`.
  template <class Visit> void each_point(Visit visit) const {
    const Box& box = grid.voxels;
    Index point = 0;
    each_index(box, [&](Index x, Index y, Index z) {
      const Index place = (y - box.y.begin) * grid.row + x;
      const Index pack = (z - box.z.begin) * plane_packs() + place / lanes;
      for (int q = 0; q < points; ++q) visit(point++, tensors[pack * points + q], place % lanes);
    });
  }

  const Grid& grid;
  int points;
  std::vector<PackRows> rows;
  Buffer<Tensor> tensors;
};

} // namespace

PointTensors point_gradients(const Grid& grid, Scheme scheme, const Field& u) {
  const Packs packs(grid, scheme);
  PointTensors out(grid.voxels.size() * packs.points);
  if (out.empty()) return out;
  make_stencil(grid, scheme)->gradient(u, packs.rows, packs.tensors.data(), nullptr);
  packs.each_point([&](Index point, const Tensor& tensor, Index lane) {
    for (int k = 0; k < 9; ++k) out[point][k] = tensor.v[k][lane];
  });
  return out;
}

Field nodal_forces(const Grid& grid, Scheme scheme, const PointTensors& stresses) {
  const Packs packs(grid, scheme);
  packs.each_point([&](Index point, Tensor& tensor, Index lane) {
    for (int k = 0; k < 9; ++k) tensor.v[k][lane] = stresses[point][k];
  });
  Field force(grid);
  PointSums sums;
  make_stencil(grid, scheme)
      ->add_forces(force, packs.rows, packs.tensors.data(), nullptr, 1, packs.tensors.data(), sums);
  fold_halo(grid, force);
  return force;
}

void RealSpaceDerivatives::derive(const Scalar& field, const Faces& faces, int axis,
                                  Scalar& out) const {
  const Faces nodal = field.centred ? flipped(faces, axis) : faces;
  const double h = spacing_[axis]; // in cubes, the stencil does not rescale a layer
  const Grid grid(pencils_, {h, h, h}, {nodal, nodal, nodal});
  const Box unknowns = owned_ & unknown_nodes(grid, 0);
  const int points = points_per_voxel(scheme_);
  const auto each_point = [&](auto visit) {
    each_index(grid.voxels, [&](Index x, Index y, Index z) {
      for (int q = 0; q < points; ++q)
        visit(grid.voxels.offset(x, y, z) * points + q, q, owned_.offset(x, y, z));
    });
  };
  if (field.centred) {
    PointTensors stresses(grid.voxels.size() * points);
    each_point([&](Index point, int q, Index at) { stresses[point][axis] = field.values[q][at]; });
    const Field force = nodal_forces(grid, scheme_, stresses);
    each_index(unknowns, [&](Index x, Index y, Index z) {
      out.values[0][owned_.offset(x, y, z)] =
          -force.values[node_offset(grid, 0, x, y, z)] * mirror_factor(grid, 0, x, y, z);
    });
  } else {
    Field u(grid);
    each_index(unknowns, [&](Index x, Index y, Index z) {
      u.values[node_offset(grid, 0, x, y, z)] = field.values[0][owned_.offset(x, y, z)];
    });
    fill_halo(grid, u);
    const PointTensors gradients = point_gradients(grid, scheme_, u);
    each_point([&](Index point, int q, Index at) { out.values[q][at] = gradients[point][axis]; });
  }
}

} // namespace voxmech
