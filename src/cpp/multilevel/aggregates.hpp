// The first coarse level: the grid is cut into cells of about 4^3 voxels, and each cell into pieces
// that hold together by the faces of their voxels. The nodes of a piece move rigidly.
#pragma once

#include <functional>

#include "grid/grid.hpp"
#include "multilevel/levels.hpp"

namespace voxmech {

class Aggregates {
public:
  /// A node's aggregate, among this rank's and its ghosts, or -1; and its position from the centre.
  struct Attachment {
    std::int32_t aggregate;
    std::array<float, 3> lever;
  };

  /// `grades` has 0 for each void voxel, and else rises by 1 as the stiffness doubles, up to 127.
  /// With `families`, the nodes of even and of odd i + j + k move apart. Collective.
  Aggregates(std::shared_ptr<const Grid> grid, std::span<const std::uint8_t> grades, bool families);

  /// Moves the centres and the levers with the body, since finite rotations are about those.
  /// Collective.
  void follow(const Field& u);

  [[nodiscard]] const Attachment& at(int c, Index slot) const {
    return attachments_[c * stride_ + slot];
  }
  /// Whether a node has one attachment, which it has unless a face is periodic for some components.
  [[nodiscard]] bool alike() const { return stride_ == 0; }
  [[nodiscard]] const Ghosts& ghosts() const { return *ghosts_; }
  [[nodiscard]] Level level(Matrix matrix) const { return {std::move(matrix), sites_}; }

private:
  /// Of one family of a piece.
  struct Anchor {
    Shape cell; ///< its first voxel, in the pencil
    Index slot; ///< of one of its nodes
  };
  using Visit = std::function<void(Index piece, const Shape& cell, const Shape& offset, int grade)>;

  /// Visits the solid voxels, and returns the number of pieces.
  Index each_voxel(std::span<const std::uint8_t> grades, const Visit& visit) const;
  void attach(const Field& claims, const Ownership& ownership);
  [[nodiscard]] Point3 rest_lever(std::uint16_t offsets) const;

  std::shared_ptr<const Grid> grid_;
  Shape edges_{};  ///< of a cell, in voxels
  Point3 scale_{}; ///< a voxel's edges over the shortest
  Index stride_ = 0;
  std::vector<Attachment> attachments_;
  std::vector<std::uint16_t> offsets_; ///< of each attached node in its cell, 4 bits for each axis
  std::vector<Anchor> anchors_;
  std::vector<Site> sites_;
  std::unique_ptr<Ghosts> ghosts_;
};

} // namespace voxmech
