#include "green/frequencies.hpp"

#include <cmath>
#include <numbers>

namespace voxmech {

std::vector<Frequency> frequencies(std::array<Extension, 2> faces, Index voxels, bool normal) {
  const bool periodic = faces[0] == Extension::periodic;
  const Index quarter_turn = 2 * voxels; // angles are counted in steps of pi / (4 voxels)
  const auto sine = [&](Index angle) {
    return std::sin(std::numbers::pi / 2 * static_cast<double>(angle) /
                    static_cast<double>(quarter_turn));
  };
  std::vector<Frequency> table(voxels + 1);
  for (Index slot = 0; slot <= voxels; ++slot) {
    const Index angle = periodic
                            ? 4 * std::min(slot, voxels - slot)
                            : std::min(2 * slot + (faces[0] != faces[1] ? 1 : 0), quarter_turn);
    // Positive where the normal component's basis is a sine and the tangential ones' a cosine.
    const bool positive =
        periodic ? 2 * slot > voxels : (faces[0] == Extension::dirichlet) == normal;
    const double s = sine(angle);
    const double c = sine(quarter_turn - angle);
    const bool unpaired = angle == 0 || angle == quarter_turn;
    table[slot] = {s * s, c * c, positive ? s * c : -s * c,
                   (periodic ? 2.0 : 1.0) * (unpaired ? 0.5 : 1.0)};
  }
  return table;
}

} // namespace voxmech
