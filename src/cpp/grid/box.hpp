// Half-open index ranges. Every count and offset in the core is an `Index`, so grids may pass 2^31.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

namespace voxmech {

using Index = std::int64_t;
using Shape = std::array<Index, 3>;

struct Range {
  Index begin = 0;
  Index end = 0;
  [[nodiscard]] Index size() const { return std::max<Index>(end - begin, 0); }
  [[nodiscard]] bool contains(Index i) const { return begin <= i && i < end; }
  [[nodiscard]] Range shifted(Index by) const { return {begin + by, end + by}; }
  Range operator&(Range other) const {
    return {std::max(begin, other.begin), std::min(end, other.end)};
  }
};

/// Part `i` of `count` indices cut into `parts` near-equal ranges.
inline Range even_part(Index count, Index parts, Index i) {
  return {count * i / parts, count * (i + 1) / parts};
}

inline Index round_up(Index count, Index multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

/// A block of points, stored with x fastest.
struct Box {
  Range x, y, z;
  [[nodiscard]] Index plane() const { return x.size() * y.size(); }
  [[nodiscard]] Index size() const { return plane() * z.size(); }
  [[nodiscard]] Index offset(Index i, Index j, Index k) const {
    return (k - z.begin) * plane() + (j - y.begin) * x.size() + (i - x.begin);
  }
  Box operator&(const Box& other) const { return {x & other.x, y & other.y, z & other.z}; }
};

} // namespace voxmech
