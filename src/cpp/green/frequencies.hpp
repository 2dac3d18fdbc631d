// The modified frequencies of one axis (paper, equations for HEX1 and TETRA2 in section 2.5).
#pragma once

#include <vector>

#include "transform/axis.hpp"

namespace voxmech {

/// With s and c the sine and cosine of half a mode's frequency. Zeros are exact.
struct Frequency {
  double sin2 = 0;    ///< s^2
  double cos2 = 0;    ///< c^2
  double sin_cos = 0; ///< s c, signed by the phase between normal and tangential components
  double weight = 0;  ///< of the squared coefficient in Parseval's sum
};

/// One entry for each slot of the spectrum of `nodal_axis(faces, voxels)`. `normal` says that the
/// faces are those of the component along this axis.
std::vector<Frequency> frequencies(std::array<Extension, 2> faces, Index voxels, bool normal);

} // namespace voxmech
