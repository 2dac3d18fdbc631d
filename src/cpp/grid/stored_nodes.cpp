#include "grid/stored_nodes.hpp"

#include <stdexcept>

namespace voxmech {

StoredNodes::StoredNodes(const Box& voxels, std::span<const std::uint8_t> solid, Index plane,
                         Index alignment)
    : plane_words_(plane / word), words_(plane_words_ * (voxels.z.size() + 1)) {
  if (std::ssize(solid) != voxels.size())
    throw std::invalid_argument("there must be one mark for each voxel of this rank");
  const Index nx = voxels.x.size();
  const Index ny = voxels.y.size();
  const Index nz = voxels.z.size();
  std::vector<std::uint8_t> beside(nx); // whether a row of nodes has matter at each voxel's length
  for (Index z = 0; z <= nz; ++z) {
    for (Index y = 0; y <= ny; ++y) {
      const bool face = y == 0 || y == ny || z == 0 || z == nz;
      std::ranges::fill(beside, face ? 1 : 0);
      for (int k = 0; k < 4 && !face; ++k) {
        const std::uint8_t* row = &solid[((z - k / 2) * ny + y - k % 2) * nx];
        for (Index x = 0; x < nx; ++x) beside[x] |= row[x];
      }
      for (Index x = 0, place = z * plane + y * (nx + 1); x <= nx; ++x, ++place) {
        const bool stored = x == 0 || x == nx || (beside[x - 1] | beside[x]) != 0;
        words_[place / word] |= std::uint64_t{stored} << place % word;
      }
    }
  }
  before_.push_back(0);
  for (Index w = 0; w < std::ssize(words_); ++w) {
    const Index count = before_.back() + std::popcount(words_[w]);
    before_.push_back((w + 1) % plane_words_ == 0 ? round_up(count, alignment) : count);
  }
}

Index StoredNodes::place(Index slot) const {
  if (slot >= size()) return 0;
  const Index w = std::ranges::upper_bound(before_, slot) - before_.begin() - 1;
  std::uint64_t bits = words_[w];
  for (Index k = before_[w]; k < slot; ++k) bits &= bits - 1;
  return bits == 0 ? 0 : w * word + std::countr_zero(bits);
}

} // namespace voxmech
