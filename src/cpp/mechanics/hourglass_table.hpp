// What a material brings for the hourglass modes: a row of numbers.
//
// It starts with Young's modulus, the stress and the equivalent strain of first yield (zero for
// none), and the slope of hardening over Young's modulus. Entries of the 12x12 stiffness follow,
// per voxel volume: the diagonal, and then as many of `couplings` as one of `coupling_counts`.
#pragma once

#include <algorithm>
#include <array>

namespace voxmech {

inline constexpr int hourglass_constants = 4;
inline constexpr int hourglass_state_size = 15;

/// What the tangent keeps for each voxel.
constexpr int hourglass_tangent_size(bool finite, bool yields) {
  return finite ? 35 : yields ? 14 : 0;
}

/// The first serve materials whose axes are the grid's, the second HEX1S, and all of them HEX8.
inline constexpr std::array coupling_counts{6, 18, 39};

inline constexpr auto couplings = [] {
  // clang-format off
  std::array<std::array<int, 2>, coupling_counts[2]> pairs{{
      {1, 3}, {2, 6}, {5, 7}, {0, 4}, {0, 8}, {4, 8},
      {0, 1}, {0, 3}, {1, 4}, {3, 4}, {0, 2}, {0, 6}, {2, 8}, {6, 8}, {4, 5}, {4, 7}, {5, 8}, {7, 8}}};
  // clang-format on
  int count = coupling_counts[1];
  for (int i = 0; i < 12; ++i) {
    for (int j = i + 1; j < (i < 9 ? 9 : 12); ++j) {
      const std::array pair{i, j};
      if (std::find(pairs.begin(), pairs.end(), pair) == pairs.end()) pairs[count++] = pair;
    }
  }
  return pairs;
}();

} // namespace voxmech
