// Which nodes a field stores, and where.
//
// A node's place counts all the nodes of a pencil, x fastest. Its slot counts those that are
// stored, in the same order. So the corners of a row of solid voxels lie in four runs of slots.
#pragma once

#include <bit>
#include <span>
#include <vector>

#include "grid/box.hpp"

namespace voxmech {

/// The corners of the solid voxels, and all the nodes on the pencil's faces.
class StoredNodes {
public:
  static constexpr Index word = 64; ///< places; a plane has a whole number of words

  /// `solid` has a byte for each voxel. The slots of each plane start on a multiple of `alignment`.
  StoredNodes(const Box& voxels, std::span<const std::uint8_t> solid, Index plane, Index alignment);

  [[nodiscard]] Index size() const { return before_.back(); }
  [[nodiscard]] Index first_slot(Index z) const { return before_[z * plane_words_]; }
  /// The nodes that are not stored share the slot `size()`.
  [[nodiscard]] Index slot(Index place) const {
    const std::uint64_t bits = words_[place / word];
    const std::uint64_t own = std::uint64_t{1} << place % word;
    return (bits & own) != 0 ? before_[place / word] + std::popcount(bits & (own - 1)) : size();
  }
  [[nodiscard]] Index place(Index slot) const;

private:
  Index plane_words_;
  std::vector<std::uint64_t> words_;
  std::vector<Index> before_; ///< the slots before each word, and in all
};

} // namespace voxmech
