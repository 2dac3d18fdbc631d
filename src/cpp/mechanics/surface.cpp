#include "mechanics/surface.hpp"

namespace voxmech {

Surface::Surface(std::span<const Index> slots, std::span<const double> positions, Index loaded,
                 Index stride)
    : slots_(slots.begin(), slots.end()), positions_(slots.size() / 4), loaded_(loaded),
      stride_(stride) {
  for (std::size_t k = 0; k < 3 * slots.size(); ++k)
    positions_[k / 12][k / 3 % 4][k % 3] = positions[k];
  deformed_ = positions_;
}

Surface::Quad Surface::displacement(Index quad, const Field& u) const {
  Quad moved{};
  for (int a = 0; a < 4; ++a) {
    for (int i = 0; i < 3; ++i) {
      moved[a][i] = u.values[i * stride_ + slots_[4 * quad + a]];
      for (int j = 0; j < 3; ++j) moved[a][i] += u.macro[3 * i + j] * positions_[quad][a][j];
    }
  }
  return moved;
}

// The force on a corner is exactly a quarter of the normal a third of the way into the face. That
// is quadratic in the corners, and this adds its derivative at `a` along `b`.
double Surface::add(Index quad, const Quad& a, const Quad& b, double pressure, const Field& partner,
                    Field& force, Totals& totals) const {
  double work = 0;
  for (int n = 0; n < 4; ++n) {
    const int next = (n + 1) % 4;
    const int far = (n + 2) % 4;
    const int last = (n + 3) % 4;
    const auto along = [&](const Quad& x, int i) {
      return 2 * (x[next][i] - x[n][i]) + x[far][i] - x[last][i];
    };
    const auto across = [&](const Quad& x, int i) {
      return 2 * (x[last][i] - x[n][i]) + x[far][i] - x[next][i];
    };
    for (int i = 0; i < 3; ++i) {
      const int j = (i + 1) % 3;
      const int k = (i + 2) % 3;
      const double push = pressure / 36 *
                          (along(a, j) * across(b, k) - along(a, k) * across(b, j) +
                           along(b, j) * across(a, k) - along(b, k) * across(a, j));
      for (int m = 0; m < 3; ++m) totals[3 * i + m] += push * positions_[quad][n][m];
      if (quad >= loaded_) continue;
      const Index at = i * stride_ + slots_[4 * quad + n];
      force.values[at] += push;
      totals[9 + i] += push;
      work += push * partner.values[at];
    }
  }
  return work;
}

Surface::Totals Surface::add_turning(const Field& u, double pressure, Field& force) {
  Totals totals{};
  for (Index quad = 0; quad < std::ssize(positions_); ++quad) {
    const Quad moved = displacement(quad, u);
    Quad halfway{};
    for (int k = 0; k < 12; ++k) {
      halfway[k / 3][k % 3] = positions_[quad][k / 3][k % 3] + moved[k / 3][k % 3] / 2;
      deformed_[quad][k / 3][k % 3] = positions_[quad][k / 3][k % 3] + moved[k / 3][k % 3];
    }
    add(quad, halfway, moved, pressure, u, force, totals);
  }
  return totals;
}

std::pair<Surface::Totals, double> Surface::add_stiffness(const Field& change, double pressure,
                                                          Field& force) const {
  Totals totals{};
  double work = 0;
  for (Index quad = 0; quad < std::ssize(positions_); ++quad)
    work += add(quad, deformed_[quad], displacement(quad, change), pressure, change, force, totals);
  return {totals, work};
}

} // namespace voxmech
