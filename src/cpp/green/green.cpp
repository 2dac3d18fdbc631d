#include "green/green.hpp"

#include "green/symbol.hpp"
#include "grid/halo.hpp"
#include "transform/pencil_transform.hpp"

namespace voxmech {
namespace {

std::vector<std::array<Axis, 3>> axes_of(const Grid& grid) {
  std::vector<std::array<Axis, 3>> axes(3);
  for (int c = 0; c < 3; ++c) {
    for (int a = 0; a < 3; ++a) {
      axes[c][a] = nodal_axis(grid.extensions[c][a], grid.pencils->shape()[a]);
      // On a periodic axis, a sine of the normal component couples with a cosine of the others.
      axes[c][a].quadrature = c == a;
    }
  }
  return axes;
}

template <class T> class SpectralGreen final : public Green {
public:
  SpectralGreen(std::shared_ptr<const Grid> grid, Scheme scheme, Planning planning)
      : grid_(std::move(grid)), scheme_(scheme),
        transform_(grid_->pencils, axes_of(*grid_), planning),
        owned_(grid_->pencils->owned_nodes(grid_->pencils->rank())) {
    for (int c = 0; c < 3; ++c) {
      for (int a = 0; a < 3; ++a) {
        const Index voxels = grid_->pencils->shape()[a];
        tables_[c][a] = frequencies(grid_->extensions[c][a], voxels, c == a);
        period_[c] *= static_cast<double>(grid_->periodic(c, a) ? voxels : 2 * voxels);
      }
    }
  }

  Analysis analyse(const Field& force, const Medium& medium, double norm) override {
    const Grid& grid = *grid_;
    if (medium.coupled && !allows_coupling(grid.extensions)) {
      throw std::invalid_argument("the C0 operator needs normal-mixed faces");
    }
    // The transform sees numbers near 1, and is orthonormal up to the modes' weights.
    const double h = grid.length_scale();
    const double unit = (norm > 0 ? norm : 1) / h;
    compliance_ = unit * h * h / medium.alpha;
    InverseSymbol<T> symbol(grid, scheme_, medium, tables_, transform_.spectrum_box());
    transform_.convolve(
        [&](int c, Index z, T* plane) {
          const double scale = grid.mirror_factor(c, 2, z) / (unit * std::sqrt(period_[c]));
          const double* from = force.values.data() + c * grid.component;
          if (grid.stored) std::fill_n(plane, owned_.plane(), T{});
          each_owned(z, [=](Index i, Index at) { plane[i] = static_cast<T>(scale * from[at]); });
          grid.each_mirrored(c, owned_.y.size(), [plane](Index i, double factor) {
            plane[i] *= static_cast<T>(factor);
          });
        },
        std::ref(symbol));
    std::array sums{symbol.sums.work, symbol.sums.unresisted};
    grid.pencils->sum(sums);
    return {sums[0] * unit * compliance_, sums[1] * unit * unit * h * h / grid.voxel_count()};
  }

  void synthesise(Field& out, double keep) override {
    transform_.finish([&](int c, Index z, const T* plane) {
      const double scale = compliance_ / std::sqrt(period_[c]);
      double* to = out.values.data() + c * grid_->component;
      if (keep == 0) { // the old values may not be numbers
        each_owned(z, [=](Index i, Index at) { to[at] = scale * plane[i]; });
      } else {
        each_owned(z, [=](Index i, Index at) { to[at] = keep * to[at] + scale * plane[i]; });
      }
    });
    fill_halo(*grid_, out);
  }

private:
  template <class Visit> void each_owned(Index z, Visit visit) const {
    grid_->each_in_plane(z - grid_->nodes.z.begin, owned_.plane(), visit);
  }

  std::shared_ptr<const Grid> grid_;
  Scheme scheme_;
  PencilTransform<T> transform_;
  Box owned_;
  typename InverseSymbol<T>::Tables tables_;
  std::array<double, 3> period_{1, 1, 1};
  double compliance_ = 0;
};

} // namespace

bool allows_coupling(const Extensions& extensions) {
  for (int axis = 0; axis < 3; ++axis) {
    for (int side = 0; side < 2; ++side) {
      const Extension normal = extensions[axis][axis][side];
      const Extension first = extensions[(axis + 1) % 3][axis][side];
      const Extension second = extensions[(axis + 2) % 3][axis][side];
      const bool periodic = normal == Extension::periodic;
      if (first != second || periodic != (first == Extension::periodic)) return false;
      if (!periodic && first == normal) return false;
    }
  }
  return true;
}

std::unique_ptr<Green> make_green(std::shared_ptr<const Grid> grid, Scheme scheme,
                                  bool single_precision, Planning planning) {
  if (single_precision)
    return std::make_unique<SpectralGreen<float>>(std::move(grid), scheme, planning);
  return std::make_unique<SpectralGreen<double>>(std::move(grid), scheme, planning);
}

} // namespace voxmech
