// Sums a coarse level's matrix from blocks that come in any order, and on any rank.
#pragma once

#include <map>

#include "multilevel/matrix.hpp"

namespace voxmech {

class Assembler {
public:
  explicit Assembler(Ownership ownership);

  /// Adds the block at (i, j) and its transpose at (j, i), so a diagonal block is given halved.
  /// The ids are global.
  void add(Index i, Index j, const Block& block);
  /// Collective.
  Matrix finish() &&;

private:
  using Pairs = std::map<std::pair<Index, Index>, Block>;

  void add_link(Index row, Index column, const Block& block);
  /// Hands each block of `foreign_` to the owners of its row and of its column.
  [[nodiscard]] Pairs received() const;

  Ownership ownership_;
  std::vector<Block> diagonals_;
  std::vector<Link> links_; ///< in the order of their making
  std::vector<std::int32_t> columns_;
  std::vector<Index> next_; ///< in the same row, or -1. The first link of row i is link i
  Pairs foreign_;           ///< those that touch another rank's aggregates
};

} // namespace voxmech
