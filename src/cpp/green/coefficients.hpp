// The symbol of the reference medium under each scheme, as a polynomial.
#pragma once

#include "green/green.hpp"

namespace voxmech {

/// With s and c the sine and cosine of half a mode's frequency along each axis. Lengths are in
/// units of the grid's length scale and moduli in units of alpha, so that single precision has the
/// range for any system of units.
struct Coefficients {
  /// [i][m] multiplies, in entry (i, i), the product over the axes of s^2 or c^2: s^2 where the
  /// axis' bit is set in m.
  double diagonal[3][8] = {};
  /// Entry (i, j), with k the third axis, is s_i c_i s_j c_j ([k][0] c_k^2 + [k][1] s_k^2).
  double coupling[3][2] = {};
  double shift = 0;
};

Coefficients symbol_coefficients(const Grid& grid, Scheme scheme, const Medium& medium);

} // namespace voxmech
