// Groups of things that hold together well enough to move as one.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

namespace voxmech {

struct Bond {
  std::int32_t a, b;
  float strength;
};

/// Joins along the bonds, strongest first, and returns the first item of each item's cluster.
///
/// `scales` is the strongest hold that each item has. A bond joins two clusters unless it is weak
/// beside the scales of both. So soft matter may join a stiff particle, but never ties two
/// together.
inline std::vector<std::int32_t> clusters(std::vector<float> scales, std::vector<Bond>& bonds,
                                          float weak) {
  if (!std::ranges::is_sorted(bonds, std::greater{}, &Bond::strength))
    std::ranges::stable_sort(bonds, std::greater{}, &Bond::strength);
  std::vector<std::int32_t> roots(scales.size());
  std::iota(roots.begin(), roots.end(), 0);
  const auto root_of = [&](std::int32_t i) {
    while (roots[i] != i) i = roots[i] = roots[roots[i]];
    return i;
  };
  for (const Bond& bond : bonds) {
    const auto [a, b] = std::minmax({root_of(bond.a), root_of(bond.b)});
    if (bond.strength < weak * std::min(scales[a], scales[b])) continue;
    roots[b] = a;
    scales[a] = std::max(scales[a], scales[b]);
  }
  for (std::int32_t& root : roots) root = roots[root];
  return roots;
}

} // namespace voxmech
