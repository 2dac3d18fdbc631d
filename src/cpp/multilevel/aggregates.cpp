#include "multilevel/aggregates.hpp"

#include "grid/halo.hpp"
#include "multilevel/clusters.hpp"

namespace voxmech {
namespace {

constexpr double cell_edge = 4; ///< in voxels
constexpr float weak = 0.2F;    ///< a bond that parts two stiffer pieces of a cell

/// A voxel's claim to a node, in the 53 bits of a double. The stiffest voxel wins, and then the
/// last.
struct Claim {
  static constexpr int offset_bits = 12, id_bits = 34;

  static double of(int grade, Index id, const Shape& offset) {
    return static_cast<double>((Index{grade} << id_bits | id) << offset_bits | offset[2] << 8 |
                               offset[1] << 4 | offset[0]);
  }
  static Index id(double claim) {
    return static_cast<Index>(claim) >> offset_bits & ((Index{1} << id_bits) - 1);
  }
  static std::uint16_t offsets(double claim) {
    return static_cast<Index>(claim) & ((1 << offset_bits) - 1);
  }
};

/// Cells are near to cubes, since the smoother is weakest along a voxel's long edges.
Shape cell_edges(const Grid& grid) {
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
                       bool families)
    : grid_(std::move(grid_in)), edges_(cell_edges(*grid_)),
      stride_(same_periodicity(*grid_) ? 0 : grid_->component) {
  const Grid& grid = *grid_;
  for (int a = 0; a < 3; ++a)
    scale_[a] = grid.is_layer(a) ? 1 : grid.spacing[a] / grid.length_scale();
  const int kinds = families ? 2 : 1;
  const Ownership ownership(grid.pencils->comm(), kinds * each_voxel(grades, nullptr));
  anchors_.resize(ownership.count());
  Field claims(grid);
  each_voxel(grades, [&](Index piece, const Shape& cell, const Shape& voxel, int grade) {
    for (int corner = 0; corner < 8; ++corner) {
      const Shape offset{voxel[0] + corner % 2, voxel[1] + corner / 2 % 2, voxel[2] + corner / 4};
      const Index slot = grid.slot(cell[0] + offset[0], cell[1] + offset[1], cell[2] + offset[2]);
      const Index aggregate = kinds * piece + (offset[0] + offset[1] + offset[2]) % kinds;
      const double claim = Claim::of(grade / 2 + 1, ownership.first() + aggregate, offset);
      claims.values[slot] = std::max(claims.values[slot], claim);
      anchors_[aggregate] = {cell, slot};
    }
  });
  for (Index c = 1; c < 3 && !alike(); ++c)
    std::copy_n(claims.values.data(), grid.component, claims.values.data() + c * grid.component);
  share_largest(grid, claims);
  attach(claims, ownership);
  sites_.resize(ownership.count());
  follow(Field(grid));
}

Index Aggregates::each_voxel(std::span<const std::uint8_t> grades, const Visit& visit) const {
  const Box& box = grid_->voxels;
  const Shape shape{box.x.size(), box.y.size(), box.z.size()};
  const Shape steps{1, edges_[0], edges_[0] * edges_[1]};
  std::vector<std::int32_t> numbers(steps[2] * edges_[2]); // of a cell's solid voxels, or -1
  std::vector<std::pair<Shape, int>> voxels;
  std::vector<float> stiffness;
  std::vector<Bond> bonds;
  Index pieces = 0;
  const auto cut = [&](const Shape& cell) {
    voxels.clear(), stiffness.clear(), bonds.clear();
    for (Index k = 0; k < std::min(edges_[2], shape[2] - cell[2]); ++k) {
      for (Index j = 0; j < std::min(edges_[1], shape[1] - cell[1]); ++j) {
        const std::uint8_t* row =
            &grades[((cell[2] + k) * shape[1] + cell[1] + j) * shape[0] + cell[0]];
        for (Index i = 0; i < std::min(edges_[0], shape[0] - cell[0]); ++i) {
          std::int32_t* own = &numbers[i + j * steps[1] + k * steps[2]];
          *own = row[i] == 0 ? -1 : static_cast<std::int32_t>(voxels.size());
          if (row[i] == 0) continue;
          const Shape& offset = voxels.emplace_back(Shape{i, j, k}, row[i]).first;
          stiffness.push_back(std::ldexp(1.0F, row[i] - 1));
          for (int a = 0; a < 3; ++a) {
            const std::int32_t other = offset[a] > 0 ? own[-steps[a]] : -1;
            if (other >= 0)
              bonds.push_back({other, *own, std::min(stiffness[other], stiffness[*own])});
          }
        }
      }
    }
    const auto roots = clusters(stiffness, bonds, weak);
    for (std::int32_t v = 0, first = 0; v < std::ssize(voxels); ++v) {
      numbers[v] = roots[v] == v ? first++ : numbers[roots[v]];
      if (visit) visit(pieces + numbers[v], cell, voxels[v].first, voxels[v].second);
      if (v + 1 == std::ssize(voxels)) pieces += first;
    }
  };
  for (Index z = 0; z < shape[2]; z += edges_[2]) {
    for (Index y = 0; y < shape[1]; y += edges_[1]) {
      for (Index x = 0; x < shape[0]; x += edges_[0]) cut({x, y, z});
    }
  }
  return pieces;
}

void Aggregates::attach(const Field& claims, const Ownership& ownership) {
  const std::span<const double> winners(claims.values.data(), grid_->component + 2 * stride_);
  std::vector<Index> others;
  for (const double claim : winners) {
    if (claim > 0 && !ownership.owns(Claim::id(claim))) others.push_back(Claim::id(claim));
  }
  ghosts_ = std::make_unique<Ghosts>(ownership, std::move(others));
  attachments_.reserve(winners.size());
  offsets_.reserve(winners.size());
  for (const double claim : winners) {
    const Index aggregate = claim > 0 ? ghosts_->local(Claim::id(claim)) : -1;
    attachments_.push_back({static_cast<std::int32_t>(aggregate), {}});
    offsets_.push_back(Claim::offsets(claim));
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
      shifts[i][a] = w(a, anchors_[i].slot);
    }
    for (int c = 0; c < 3; ++c) sites_[i].position[c] = deformed(centre, c) + shifts[i][c];
  }
  ghosts().fill(shifts);
  for (Index k = 0; k < std::ssize(attachments_); ++k) {
    auto& [aggregate, lever] = attachments_[k];
    if (aggregate < 0) continue;
    const Point3 rest = rest_lever(offsets_[k]);
    const Index slot = alike() ? k : k % grid.component;
    for (int c = 0; c < 3; ++c)
      lever[c] = static_cast<float>(deformed(rest, c) + w(c, slot) - shifts[aggregate][c]);
  }
}

} // namespace voxmech
