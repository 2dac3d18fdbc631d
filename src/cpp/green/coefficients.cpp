#include "green/coefficients.hpp"

namespace voxmech {
namespace {

using Triple = std::array<double, 3>;

/// The hourglass stiffness of HEX1S, for a shear modulus of 1 and this Lame constant.
void add_hourglass(Coefficients& out, const Triple& wave, double lame) {
  const double plate = 4 * (lame + 1) / (lame + 2); // the moduli of plane stress
  const double across = plate - 2;
  const double young = (3 * lame + 2) / (lame + 1);
  for (int i = 0; i < 3; ++i) {
    const int j = (i + 1) % 3;
    const int k = (i + 2) % 3;
    const double own = wave[i] * wave[i];
    out.diagonal[i][7 - (1 << j)] += own * plate / 3;
    out.diagonal[i][7 - (1 << k)] += own * plate / 3;
    out.diagonal[i][7 - (1 << i)] += (wave[j] * wave[j] + wave[k] * wave[k]) / 3;
    out.diagonal[i][7] += own * young / 9;
    out.coupling[i][1] += wave[j] * wave[k] * (across + 1) / 3;
  }
}

} // namespace

Coefficients symbol_coefficients(const Grid& grid, Scheme scheme, const Medium& medium) {
  const double h = grid.length_scale();
  const double beta = medium.beta / medium.alpha;
  const Triple wave{2 * h / grid.spacing[0], 2 * h / grid.spacing[1], 2 * h / grid.spacing[2]};
  Coefficients out{.shift = medium.shift * h * h / medium.alpha};
  for (int j = 0; j < 3; ++j) {
    const int k = (j + 1) % 3;
    const int l = (j + 2) % 3;
    double square[8] = {}; // the mean square of the derivative along j, over the points
    square[1 << j] = 1;
    out.coupling[j][0] = beta * wave[k] * wave[l];
    if (scheme == Scheme::tetra2) {
      square[7 - (1 << j)] = grid.layer_ratio(j) * grid.layer_ratio(j);
      out.coupling[j][1] = out.coupling[j][0] * grid.layer_ratio(k) * grid.layer_ratio(l);
    } else if (scheme == Scheme::hex8) {
      square[7 - (1 << k)] = square[7 - (1 << l)] = 1.0 / 3;
      square[7] = 1.0 / 9;
      out.coupling[j][1] = out.coupling[j][0] / 3;
    }
    for (int i = 0; i < 3; ++i) {
      for (int m = 0; m < 8; ++m)
        out.diagonal[i][m] += (i == j ? 1 + beta : 1) * wave[j] * wave[j] * square[m];
    }
  }
  if (scheme == Scheme::hex1s) add_hourglass(out, wave, std::max(beta - 1, 0.0));
  return out;
}

} // namespace voxmech
