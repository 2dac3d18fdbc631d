#include "multilevel/pieces.hpp"

#include <cmath>
#include <utility>

namespace voxmech {
namespace {

constexpr float weak = 0.2F; ///< a bond that parts two stiffer pieces of a cell
constexpr std::array<unsigned, 3> lower_face{0x55, 0x33, 0x0f};

// A voxel's surroundings have a bit for each solid one of 3 x 3 x 3 voxels, x fastest.
constexpr std::array strides{1, 3, 9};
constexpr unsigned lower_block = 0x361b;

unsigned inner_corners(unsigned around) {
  unsigned inner = 0;
  for (int corner = 0; corner < 8; ++corner) {
    const unsigned block = lower_block << (corner % 2 + 3 * (corner / 2 % 2) + 9 * (corner / 4));
    if ((around & block) == block) inner |= 1U << corner;
  }
  return inner;
}

} // namespace

Pieces::Pieces(const Box& voxels, std::span<const std::uint8_t> grades, Shape edges, bool hinges)
    : shape_{voxels.x.size(), voxels.y.size(), voxels.z.size()}, edges_(edges),
      first_{0, -(voxels.y.begin % edges[1]), -(voxels.z.begin % edges[2])}, grades_(grades),
      hinges_(hinges) {}

Index Pieces::each_voxel(const Visit& visit) {
  Index pieces = 0;
  std::vector<Index> piece_of;
  for (Index z = first_[2]; z < shape_[2]; z += edges_[2]) {
    for (Index y = first_[1]; y < shape_[1]; y += edges_[1]) {
      for (Index x = 0; x < shape_[0]; x += edges_[0]) {
        const auto roots = cut({x, y, z});
        piece_of.resize(roots.size());
        for (std::int32_t v = 0; v < std::ssize(roots); ++v) {
          if (roots[v] == v) piece_of[v] = pieces++;
        }
        for (std::size_t v = 0; v < roots.size() && visit; ++v) {
          const int firm = voxels_[roots[v]].inner != 0 ? 1 : 0;
          visit(piece_of[roots[v]], {x, y, z}, voxels_[v].offset, (voxels_[v].grade & ~1) + firm);
        }
      }
    }
  }
  return pieces;
}

unsigned Pieces::surroundings(const Shape& at) const {
  unsigned solid = 0;
#pragma GCC unroll 27
  for (int n = 0; n < 27; ++n) {
    Shape other = at;
    bool inside = true;
    for (int a = 0; a < 3; ++a) {
      if (shape_[a] > 1) other[a] += n / strides[a] % 3 - 1; // a single layer counts as thick
      inside = inside && 0 <= other[a] && other[a] < shape_[a];
    }
    if (inside && grade_at(other) > 0) solid |= 1U << n;
  }
  return solid;
}

std::int32_t Pieces::neighbour(Shape offset, int axis, int step) const {
  offset[axis] += step;
  if (offset[axis] < 0 || offset[axis] >= edges_[axis]) return -1;
  return numbers_[(offset[2] * edges_[1] + offset[1]) * edges_[0] + offset[0]];
}

std::vector<std::int32_t> Pieces::cut(const Shape& cell) {
  numbers_.assign(edges_[0] * edges_[1] * edges_[2], -1);
  voxels_.clear();
  std::vector<float> stiffness;
  std::vector<Bond> bonds;
  for (Index k = std::max<Index>(-cell[2], 0); k < std::min(edges_[2], shape_[2] - cell[2]); ++k) {
    for (Index j = std::max<Index>(-cell[1], 0); j < std::min(edges_[1], shape_[1] - cell[1]);
         ++j) {
      for (Index i = 0; i < std::min(edges_[0], shape_[0] - cell[0]); ++i) {
        const Shape at{cell[0] + i, cell[1] + j, cell[2] + k};
        const int grade = grade_at(at);
        if (grade == 0) continue;
        const auto own = static_cast<std::int32_t>(voxels_.size());
        numbers_[(k * edges_[1] + j) * edges_[0] + i] = own;
        const unsigned around = hinges_ ? surroundings(at) : ~0U;
        voxels_.push_back({{i, j, k}, grade, inner_corners(around)});
        stiffness.push_back(std::ldexp(1.0F, grade - 1));
        for (int a = 0; a < 3; ++a) {
          const std::int32_t other = neighbour({i, j, k}, a, -1);
          if (other >= 0 && (voxels_[own].inner & lower_face[a]) != 0)
            bonds.push_back({other, own, std::min(stiffness[other], stiffness[own])});
        }
      }
    }
  }
  auto roots = clusters(std::move(stiffness), bonds, weak);
  if (hinges_) join_braced(roots);
  return roots;
}

/// A thin voxel that has two faces on one thick piece cannot move against it.
void Pieces::join_braced(std::vector<std::int32_t>& roots) const {
  for (bool joined = true; std::exchange(joined, false);) {
    for (std::size_t v = 0; v < roots.size(); ++v) {
      if (voxels_[roots[v]].inner != 0) continue;
      std::array<std::int32_t, 6> around{};
      for (int face = 0; face < 6; ++face) {
        const std::int32_t other = neighbour(voxels_[v].offset, face / 2, 2 * (face % 2) - 1);
        around[face] = other >= 0 && voxels_[roots[other]].inner != 0 ? roots[other] : -1;
      }
      for (const std::int32_t root : around) {
        if (root < 0 || std::ranges::count(around, root) < 2) continue;
        roots[v] = root;
        joined = true;
      }
    }
  }
}

} // namespace voxmech
