#include "green/green.hpp"

#include "green/symbol.hpp"
#include "grid/halo.hpp"
#include "transform/pencil_transform.hpp"

namespace voxmech {
namespace {

std::vector<std::array<Axis, 3>> axes_of(const Grid& grid) {
  std::vector<std::array<Axis, 3>> axes(grid.components);
  for (int c = 0; c < grid.components; ++c) {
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
  SpectralGreen(std::shared_ptr<const Grid> grid, Scheme scheme)
      : grid_(std::move(grid)), scheme_(scheme), transform_(grid_->pencils, axes_of(*grid_)) {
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
        [&](int c, Index z, Range y, Rows<T> rows) {
          const double scale = grid.mirror_factor(c, 2, z) / (unit * std::sqrt(period_[c]));
          const Range own = y.shifted(-grid.nodes.y.begin);
          if (grid.stored) std::fill(rows[0], rows[y.size()], T{});
          const Lookahead ahead = each_node(force, c, z, y, rows, [=](T& entry, double value) {
            entry = static_cast<T>(scale * value);
          });
          grid.each_mirrored(c, own, [&](Index i, Index j, double factor) {
            rows[j - own.begin][i] *= static_cast<T>(factor);
          });
          return ahead;
        },
        std::ref(symbol));
    std::array sums{symbol.sums.work, symbol.sums.unresisted};
    grid.pencils->sum(sums);
    return {sums[0] * unit * compliance_, sums[1] * unit * unit * h * h / grid.voxel_count()};
  }

  void synthesise(Field& out, double keep) override { add_to(out, keep); }
  void synthesise(SingleField& out, double keep) override { add_to(out, static_cast<float>(keep)); }

private:
  template <class S> void add_to(FieldOf<S>& out, S keep) {
    transform_.finish([&](int c, Index z, Range y, Rows<T> rows) {
      const auto scale = static_cast<S>(compliance_ / std::sqrt(period_[c]));
      return each_node(out, c, z, y, rows, [=](T entry, S& value) {
        // Without `keep`, the old values may not be numbers.
        value = (keep == 0 ? 0 : keep * value) + scale * static_cast<S>(entry);
      });
    });
    fill_halo(*grid_, out);
  }

  /// Calls `visit(an entry of the rows, its value in the field)`. Returns the rows that follow.
  template <class S, class Visit>
  Lookahead each_node(const FieldOf<S>& field, int c, Index z, Range y, Rows<T> rows,
                      Visit visit) const {
    const Grid& grid = *grid_;
    S* values = field.values.data() + c * grid.component;
    y = y.shifted(-grid.nodes.y.begin);
    z -= grid.nodes.z.begin;
    for (Index j = y.begin; j < y.end; ++j) {
      grid.each_in_row(
          j, z, [=, row = rows[j - y.begin]](Index x, Index at) { visit(row[x], values[at]); });
    }
    if (grid.stored) return {};
    return Lookahead::of(values + grid.slot(0, y.end, z), (tile_lines<T> + 1) * grid.row);
  }

  std::shared_ptr<const Grid> grid_;
  Scheme scheme_;
  PencilTransform<T> transform_;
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
                                  bool single_precision) {
  if (single_precision) return std::make_unique<SpectralGreen<float>>(std::move(grid), scheme);
  return std::make_unique<SpectralGreen<double>>(std::move(grid), scheme);
}

} // namespace voxmech
