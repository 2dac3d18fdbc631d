#include "direct_sums.hpp"

#include <numbers>

namespace voxmech {
namespace {

/// The weight of point j in mode k, of n.
double weight(const Axis& axis, double j, double k, double n) {
  const auto cos = [](double halves) { return std::cos(std::numbers::pi * std::fmod(halves, 2)); };
  const auto sin = [](double halves) { return std::sin(std::numbers::pi * std::fmod(halves, 2)); };
  switch (axis.kind) {
  case Kind::dft:
    if (axis.quadrature) k = std::fmod(n - k, n);
    return 2 * k <= n ? cos(2 * j * k / n) : -sin(2 * j * (n - k) / n);
  case Kind::redft00: return (j == 0 || j == n - 1 ? 1 : 2) * cos(j * k / (n - 1));
  case Kind::redft01: return (j == 0 ? 1 : 2) * cos(j * (k + 0.5) / n);
  case Kind::redft10: return 2 * cos((j + 0.5) * k / n);
  case Kind::redft11: return 2 * cos((j + 0.5) * (k + 0.5) / n);
  case Kind::rodft00: return 2 * sin((j + 1) * (k + 1) / (n + 1));
  case Kind::rodft01: return (j == n - 1 ? 1 : 2) * sin((j + 1) * (k + 0.5) / n);
  case Kind::rodft10: return 2 * sin((j + 0.5) * (k + 1) / n);
  default: return 2 * sin((j + 0.5) * (k + 0.5) / n);
  }
}

} // namespace

Values direct_transform(Values values, const Box& nodes, const std::array<Axis, 3>& axes) {
  const Shape strides{1, nodes.x.size(), nodes.plane()};
  const Shape extents{nodes.x.size(), nodes.y.size(), nodes.z.size()};
  const Index size = nodes.size();
  for (int a = 0; a < 3; ++a) {
    const Index n = axes[a].points.size();
    const Index stride = strides[a];
    const Index block = stride * extents[a];
    Values sums(size);
    for (Index jk = 0; jk < n * n; ++jk) {
      const Index j = jk / n;
      const Index k = jk % n;
      const double w =
          weight(axes[a], static_cast<double>(j), static_cast<double>(k), static_cast<double>(n));
      const double* from = &values[(axes[a].points.begin + j) * stride];
      double* to = &sums[(axes[a].first_mode + k) * stride];
      for (Index first = 0; first < size; first += block) {
        for (Index i = first; i < first + stride; ++i) to[i] += w * from[i];
      }
    }
    values = std::move(sums);
  }
  return values;
}

} // namespace voxmech
