#include "mechanics/element.hpp"

namespace voxmech {

ElementProbe::ElementProbe(const Grid& grid, const Stencil& stencil, int points, Modes* modes)
    : points_(points), modes_(modes) {
  Field u(grid);
  const Buffer<Tensor> gradients(points);
  const PackRows rows{{0, 2, 4, 6}}; // so that the first lane's corners are the first slots
  for (int corner = 0; corner < 8; ++corner) {
    u.values[corner] = 1;
    stencil.gradient(u, {&rows, 1}, gradients.data(), modes);
    u.values[corner] = 0;
    for (int k = 0; k < 3 * points; ++k)
      slopes_[corner][k / 3][k % 3] = gradients[k / 3](0, k % 3)[0];
    for (int m = 0; m < 4 && modes != nullptr; ++m) signs_[corner][m] = (*modes)(m, 0)[0];
  }
}

void ElementProbe::move(int unknown, Tensor* gradients) const {
  const int c = unknown / 8;
  const int corner = unknown % 8;
  for (int q = 0; q < points_; ++q) {
    gradients[q] = Tensor{};
    for (int j = 0; j < 3; ++j) gradients[q](c, j) = splat(slopes_[corner][q][j]);
  }
  if (modes_ == nullptr) return;
  *modes_ = Modes{};
  for (int m = 0; m < 4; ++m) (*modes_)(m, c) = splat(signs_[corner][m]);
}

void ElementProbe::record(int unknown, double scale, const Tensor* stresses) {
  const double weight = scale / points_;
  for (int c = 0; c < 3; ++c) {
    Pack forces[8] = {};
    const auto add = [&](Pack value, auto factor) {
      VOXMECH_UNROLL
      for (int corner = 0; corner < 8; ++corner) forces[corner] += factor(corner) * value;
    };
    for (int q = 0; q < points_; ++q) {
      for (int j = 0; j < 3; ++j)
        add(weight * stresses[q](c, j), [&](int corner) { return slopes_[corner][q][j]; });
    }
    for (int m = 0; m < 4 && modes_ != nullptr; ++m)
      add(scale * (*modes_)(m, c), [&](int corner) { return signs_[corner][m]; });
    for (int corner = 0; corner < 8; ++corner) {
      const int other = 8 * c + corner;
      Pack& entry = columns_[Element::size * std::min(unknown, other) + std::max(unknown, other)];
      entry = other < unknown ? 0.5 * (entry + forces[corner]) : forces[corner];
    }
  }
}

void ElementProbe::extract(const PackRows& rows, int lane, Element& element) const {
  element.place(rows, lane);
  for (int i = 0; i < Element::size; ++i) {
    for (int j = i; j < Element::size; ++j)
      element.stiffness[i][j] = element.stiffness[j][i] = columns_[Element::size * i + j][lane];
  }
}

} // namespace voxmech
