#include "multilevel/aggregates.hpp"

#include "grid/halo.hpp"
#include "multilevel/pieces.hpp"

namespace voxmech {
namespace {

/// Of pieces per solid voxel. Matter that is thin all over would take too much memory with hinges.
constexpr double most_pieces = 0.3;
constexpr Index free_pieces = 20000; ///< beyond those

/// A voxel's claim to a node, in the 53 bits of a double. The stiffest voxel wins, and then the
/// last.
struct Claim {
  static constexpr int offset_bits = 12, id_bits = 34;

  static double of(int priority, Index id, const Shape& offset) {
    return static_cast<double>((Index{priority} << id_bits | (id + 1)) << offset_bits |
                               offset[2] << 8 | offset[1] << 4 | offset[0]);
  }
  static Index id(double claim) {
    return (static_cast<Index>(claim) >> offset_bits & ((Index{1} << id_bits) - 1)) - 1;
  }
  static std::uint16_t offsets(double claim) {
    return static_cast<Index>(claim) & ((1 << offset_bits) - 1);
  }
};

/// Cells are near to cubes, since the smoother is weakest along a voxel's long edges. Hinges make
/// more pieces, and so get longer cells.
Shape cell_edges(const Grid& grid, double cell_edge) {
  double volume = 1;
  int axes = 0;
  for (int a = 0; a < 3; ++a) {
    if (grid.pencils->shape()[a] > 1) volume *= grid.spacing[a], ++axes;
  }
  const double length = cell_edge * std::pow(volume, 1.0 / std::max(axes, 1));
  Shape edges{1, 1, 1};
  for (int a = 0; a < 3; ++a) {
    if (grid.pencils->shape()[a] > 1)
      edges[a] = std::lround(std::clamp(length / grid.spacing[a], 1.0, 15.0));
  }
  return edges;
}

bool same_periodicity(const Grid& grid) {
  for (int k = 0; k < 6; ++k) {
    if (grid.periodic(1 + k / 3, k % 3) != grid.periodic(0, k % 3)) return false;
  }
  return true;
}

} // namespace

Aggregates::Aggregates(std::shared_ptr<const Grid> grid_in, std::span<const std::uint8_t> grades,
                       bool families, bool hinges)
    : grid_(std::move(grid_in)), edges_(cell_edges(*grid_, hinges ? 5 : 4)),
      stride_(same_periodicity(*grid_) ? 0 : grid_->component) {
  const Grid& grid = *grid_;
  for (int a = 0; a < 3; ++a)
    scale_[a] = grid.is_layer(a) ? 1 : grid.spacing[a] / grid.length_scale();
  const int kinds = families ? 2 : 1;
  Pieces pieces(grid.voxels, grades, edges_, hinges);
  Index count = pieces.each_voxel(nullptr);
  const auto solid = std::ssize(grades) - std::ranges::count(grades, 0);
  if (hinges &&
      count > free_pieces + static_cast<Index>(most_pieces * static_cast<double>(solid))) {
    pieces = Pieces(grid.voxels, grades, edges_, false);
    count = pieces.each_voxel(nullptr);
  }
  const Ownership ownership(grid.pencils->comm(), kinds * count);
  anchors_.resize(ownership.count());
  Field claims(grid);
  pieces.each_voxel([&](Index piece, const Shape& cell, const Shape& voxel, int priority) {
    for (int corner = 0; corner < 8; ++corner) {
      const Shape offset{voxel[0] + corner % 2, voxel[1] + corner / 2 % 2, voxel[2] + corner / 4};
      const Index slot = grid.slot(cell[0] + offset[0], cell[1] + offset[1], cell[2] + offset[2]);
      const Index aggregate = kinds * piece + (offset[0] + offset[1] + offset[2]) % kinds;
      const double claim = Claim::of(priority, ownership.first() + aggregate, offset);
      claims.values[slot] = std::max(claims.values[slot], claim);
      anchors_[aggregate] = {cell, slot};
    }
  });
  for (Index c = 1; c < 3 && !alike(); ++c)
    std::copy_n(claims.values.data(), grid.component, claims.values.data() + c * grid.component);
  share_largest(grid, claims);
  attach(claims, ownership);
  sites_.resize(anchors_.size());
  follow(Field(grid));
}

void Aggregates::attach(const Field& claims, const Ownership& claimants) {
  const std::span<const double> winners(claims.values.data(), grid_->component + 2 * stride_);
  std::vector<Index> others;
  for (const double claim : winners) {
    if (claim > 0 && !claimants.owns(Claim::id(claim))) others.push_back(Claim::id(claim));
  }
  const Ghosts before(claimants, std::move(others));

  // Those that have won no node are left out, and the rest are numbered anew.
  Motions notes(before.size());
  for (const double claim : winners) {
    if (claim > 0) notes[before.local(Claim::id(claim))][0] = 1;
  }
  before.fold(notes);
  std::vector<Anchor> kept;
  for (Index i = 0; i < claimants.count(); ++i) {
    notes[i][1] = static_cast<double>(kept.size());
    if (notes[i][0] > 0) kept.push_back(anchors_[i]);
  }
  anchors_.assign(kept.begin(), kept.end());
  anchors_.shrink_to_fit();
  const Ownership ownership(claimants.comm, std::ssize(anchors_));
  for (Index i = 0; i < claimants.count(); ++i)
    notes[i][1] += static_cast<double>(ownership.first());
  before.fill(notes);
  const auto id_of = [&](Index local) { return static_cast<Index>(notes[local][1]); };
  std::vector<Index> ghosts;
  for (Index i = claimants.count(); i < before.size(); ++i) ghosts.push_back(id_of(i));
  ghosts_ = std::make_unique<Ghosts>(ownership, std::move(ghosts));

  attachments_.reserve(winners.size());
  for (const double claim : winners) {
    const Index aggregate = claim > 0 ? ghosts_->local(id_of(before.local(Claim::id(claim)))) : -1;
    attachments_.push_back({static_cast<std::int32_t>(aggregate), {}, Claim::offsets(claim)});
  }
}

Point3 Aggregates::rest_lever(std::uint16_t offsets) const {
  Point3 lever;
  for (int a = 0; a < 3; ++a)
    lever[a] = scale_[a] * ((offsets >> 4 * a & 15) - 0.5 * static_cast<double>(edges_[a] - 1));
  return lever;
}

void Aggregates::follow(const Field& u) {
  const Grid& grid = *grid_;
  const auto w = [&, unit = 1 / grid.length_scale()](int c, Index slot) {
    return unit * u.values[c * grid.component + slot];
  };
  const auto deformed = [&](const Point3& x, int c) {
    const double* g = &u.macro[Index{3} * c];
    return x[c] + g[0] * x[0] + g[1] * x[1] + g[2] * x[2];
  };
  const bool turns = grid.components == 3; // a scalar has only its constant, and so no levers
  const Shape corner{0, grid.voxels.y.begin, grid.voxels.z.begin};
  Motions shifts(ghosts().size());
  for (std::size_t i = 0; i < anchors_.size(); ++i) {
    Point3 centre;
    for (int a = 0; a < 3; ++a) {
      const auto edge = static_cast<double>(edges_[a]);
      const double voxels = static_cast<double>(corner[a] + anchors_[i].cell[a]) + (edge - 1) / 2;
      sites_[i].place[a] =
          voxels / edge / std::ceil(static_cast<double>(grid.pencils->shape()[a]) / edge);
      centre[a] = scale_[a] * voxels;
      if (turns) shifts[i][a] = w(a, anchors_[i].slot);
    }
    for (int c = 0; c < 3 && turns; ++c) sites_[i].position[c] = deformed(centre, c) + shifts[i][c];
  }
  if (!turns) return;
  ghosts().fill(shifts);
  for (Index k = 0; k < std::ssize(attachments_); ++k) {
    auto& [aggregate, arm, offsets] = attachments_[k];
    if (aggregate < 0) continue;
    const Point3 rest = rest_lever(offsets);
    const Index slot = alike() ? k : k % grid.component;
    for (int c = 0; c < 3; ++c) {
      const double edges = (deformed(rest, c) + w(c, slot) - shifts[aggregate][c]) / scale_[c];
      arm[c] = static_cast<std::int16_t>(std::lround(ticks * std::clamp(edges, -31.0, 31.0)));
    }
  }
}

} // namespace voxmech
