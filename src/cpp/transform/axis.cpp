#include "transform/axis.hpp"

namespace voxmech {

Index Axis::period() const {
  const Index n = points.size();
  switch (kind) {
  case Kind::dft: return n;
  case Kind::redft00: return 2 * (n - 1);
  case Kind::rodft00: return 2 * (n + 1);
  default: return 2 * n;
  }
}

Kind inverse(Kind kind) {
  switch (kind) {
  case Kind::redft01: return Kind::redft10;
  case Kind::redft10: return Kind::redft01;
  case Kind::rodft01: return Kind::rodft10;
  case Kind::rodft10: return Kind::rodft01;
  default: return kind;
  }
}

Axis nodal_axis(std::array<Extension, 2> faces, Index voxels) {
  if (faces[0] == Extension::periodic) return {Kind::dft, {0, voxels}};
  const bool low = faces[0] == Extension::dirichlet;
  const bool high = faces[1] == Extension::dirichlet;
  if (low && high) return {Kind::rodft00, {1, voxels}, 1};
  if (low) return {Kind::rodft01, {1, voxels + 1}};
  if (high) return {Kind::redft01, {0, voxels}};
  return {Kind::redft00, {0, voxels + 1}};
}

} // namespace voxmech
