// The first coarse level: the nodes of each piece of a cell of about 4^3 voxels move rigidly.
#pragma once

#include "grid/grid.hpp"
#include "multilevel/levels.hpp"

namespace voxmech {

class Aggregates {
public:
  struct Attachment {
    std::int32_t aggregate;          ///< among this rank's and its ghosts, or -1
    std::array<std::int16_t, 3> arm; ///< see `lever`
    std::uint16_t offsets;           ///< of the node in its cell, 4 bits for each axis
  };

  /// `grades` has 0 for each void voxel, and else rises by 1 as the stiffness doubles, up to 127.
  /// With `families`, the nodes of even and of odd i + j + k move apart. For `hinges`, see
  /// `Pieces`. Collective.
  Aggregates(std::shared_ptr<const Grid> grid, std::span<const std::uint8_t> grades, bool families,
             bool hinges);

  /// Moves the centres and the levers with the body, since finite rotations are about those.
  /// Collective.
  void follow(const Field& u);

  [[nodiscard]] const Attachment& at(int c, Index slot) const {
    return attachments_[c * stride_ + slot];
  }
  /// The node's position from its aggregate's centre. It is exact in the undeformed body.
  [[nodiscard]] Point3 lever(const Attachment& node) const {
    return {node.arm[0] * (scale_[0] / ticks), node.arm[1] * (scale_[1] / ticks),
            node.arm[2] * (scale_[2] / ticks)};
  }
  /// Whether a node has one attachment, which it has unless a face is periodic for some components.
  [[nodiscard]] bool alike() const { return stride_ == 0; }
  [[nodiscard]] const Ghosts& ghosts() const { return *ghosts_; }
  [[nodiscard]] Level level(Matrix matrix) const { return {std::move(matrix), sites_}; }

private:
  static constexpr double ticks = 1024; ///< of an arm, in a voxel's edge

  /// Of one family of a piece.
  struct Anchor {
    Shape cell; ///< its first voxel, in the pencil
    Index slot; ///< of one of its nodes
  };

  void attach(const Field& claims, const Ownership& claimants);
  [[nodiscard]] Point3 rest_lever(std::uint16_t offsets) const;

  std::shared_ptr<const Grid> grid_;
  Shape edges_{};  ///< of a cell, in voxels
  Point3 scale_{}; ///< a voxel's edges over the shortest
  Index stride_ = 0;
  std::vector<Attachment> attachments_;
  std::vector<Anchor> anchors_;
  std::vector<Site> sites_;
  std::unique_ptr<Ghosts> ghosts_;
};

} // namespace voxmech
