// A block of a coarse matrix as it is stored, and its products with motions.
#pragma once

#include "multilevel/motion.hpp"

namespace voxmech {

/// The sweeps are bound by memory, so it has single precision. Vector loads overhang it.
using Link = std::array<float, 36>;

inline Block expanded(const Link& link) {
  Block out{};
  for (int r = 0; r < 6; ++r) std::copy_n(&link[Index{6} * r], 6, &out.rows[r][0]);
  return out;
}

inline void add_to(Link& link, const Block& block) {
  for (int r = 0; r < 6; ++r) {
    for (int c = 0; c < 6; ++c) link[6 * r + c] += static_cast<float>(block.rows[r][c]);
  }
}

VOXMECH_INLINE Pack part(const Link& link, int row, int pack) {
  FloatPack values;
  std::memcpy(&values, link.data() + Index{6} * row + Index{lanes} * pack, sizeof values);
  return widen(values);
}

/// Each of a motion's numbers in the six lanes, and zero in the rest, where `part` overhangs.
VOXMECH_INLINE Block spread(double factor, const Motion& x) {
  Block out;
  VOXMECH_UNROLL
  for (int r = 0; r < 6; ++r) {
    for (int p = 0; p < Motion::packs; ++p)
      out.rows[r].v[p] = mask_of(0x3fU >> p * lanes) ? splat(factor * x[r]) : Pack{};
  }
  return out;
}

/// Adds the link's transpose times a motion that has been spread.
VOXMECH_INLINE void push(const Link& link, const Block& x, Motion& to) {
  for (int p = 0; p < Motion::packs; ++p) {
    Pack halves[2] = {to.v[p], Pack{}};
    VOXMECH_UNROLL
    for (int r = 0; r < 6; ++r) halves[r % 2] += part(link, r, p) * x.rows[r].v[p];
    to.v[p] = halves[0] + halves[1];
  }
}

/// The sum of links times motions. The lanes are only added up at the end.
struct Pull {
  Pack rows[6] = {};

  VOXMECH_INLINE void add(const Link& link, const Motion& x) {
    VOXMECH_UNROLL
    for (int r = 0; r < 6; ++r) {
      for (int p = 0; p < Motion::packs; ++p) rows[r] += part(link, r, p) * x.v[p];
    }
  }

  [[nodiscard]] VOXMECH_INLINE Motion total() const {
    using Even = decltype([](int lane) { return 2 * lane; });
    using Odd = decltype([](int lane) { return 2 * lane + 1; });
    Pack sums[8] = {rows[0], rows[1], rows[2], rows[3], rows[4], rows[5]};
    VOXMECH_UNROLL
    for (int count = 4; count * lanes >= 8; count /= 2) {
      VOXMECH_UNROLL
      for (Index k = 0; k < count; ++k) {
        sums[k] = shuffle<Even>(sums[2 * k], sums[2 * k + 1]) +
                  shuffle<Odd>(sums[2 * k], sums[2 * k + 1]);
      }
    }
    Motion out;
    for (int p = 0; p < Motion::packs; ++p) out.v[p] = sums[p];
    return out;
  }
};

VOXMECH_INLINE void prefetch(const Link* link, Index ahead) {
  const char* bytes = reinterpret_cast<const char*>(link) + ahead;
  for (Index line = 0; line < 3; ++line) __builtin_prefetch(bytes + 64 * line);
}

} // namespace voxmech
