// Cuts a pencil into cells, and each cell into the pieces that can move as one.
#pragma once

#include <functional>
#include <span>

#include "grid/box.hpp"
#include "multilevel/clusters.hpp"

namespace voxmech {

/// Voxels hold together by their faces. But with `hinges`, for TETRA2, whose tetrahedra meet only
/// along edges, they must also lie in one solid block of 2 x 2 x 2: anything thinner can fold.
class Pieces {
public:
  /// `cell` is its first voxel, and `offset` the voxel's from there. The higher `priority` has the
  /// better claim to a node; it is below 128.
  using Visit =
      std::function<void(Index piece, const Shape& cell, const Shape& offset, int priority)>;

  /// `grades` has 0 for each void voxel, and else rises by 1 as the stiffness doubles, up to 127.
  Pieces(const Box& voxels, std::span<const std::uint8_t> grades, Shape edges, bool hinges);

  /// Visits the solid voxels, and returns the number of pieces.
  Index each_voxel(const Visit& visit);

private:
  struct Voxel {
    Shape offset;
    int grade;
    unsigned inner; ///< a bit for each corner that has matter all round, as x + 2 y + 4 z
  };

  [[nodiscard]] int grade_at(const Shape& at) const {
    return grades_[(at[2] * shape_[1] + at[1]) * shape_[0] + at[0]];
  }
  [[nodiscard]] unsigned surroundings(const Shape& at) const;
  /// The number of a cell's voxel, or -1 for void and outside.
  [[nodiscard]] std::int32_t neighbour(Shape offset, int axis, int step) const;
  /// Sets `voxels_`, and returns the first voxel of each one's piece.
  std::vector<std::int32_t> cut(const Shape& cell);
  void join_braced(std::vector<std::int32_t>& roots) const;

  Shape shape_, edges_;
  Shape first_; ///< cell, which may start before the pencil: they lie alike on any rank count
  std::span<const std::uint8_t> grades_;
  bool hinges_;
  std::vector<std::int32_t> numbers_; ///< by place in the cell
  std::vector<Voxel> voxels_;
};

} // namespace voxmech
