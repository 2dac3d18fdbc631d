#include "derivatives/fourier_space.hpp"
#include "derivatives/real_space.hpp"
#include "support.hpp"

namespace voxmech {
namespace {

Scalar random_scalar(const SharedPencils& pencils, Scheme scheme, const Faces& faces, bool centred,
                     Index seed) {
  const Grid grid(pencils, spacing, {faces, faces, faces});
  const Box owned = pencils->owned_nodes(pencils->rank());
  Scalar field{faces, centred, {}};
  for (int q = 0; q < (centred ? points_per_voxel(scheme) : 1); ++q) {
    Values& values = field.values.emplace_back(owned.size());
    each_index(centred ? grid.voxels : owned & unknown_nodes(grid, 0),
               [&](Index x, Index y, Index z) {
                 values[owned.offset(x, y, z)] = noise(2 * seed + q, x, y, z);
               });
  }
  return field;
}

/// The fields and the voxel edges are of order 1, so the tolerance is absolute.
void check_same(const std::string& name, const Scalar& a, const Scalar& b) {
  CHECK((a.faces == b.faces && a.centred == b.centred && a.values.size() == b.values.size()));
  for (std::size_t q = 0; q < a.values.size(); ++q)
    check_close(name, a.values[q], b.values[q], 1e-13);
}

void check_same(const std::string& name, const Triple& a, const Triple& b) {
  for (int c = 0; c < 3; ++c) check_same(name, a[c], b[c]);
}

TEST_CASE("real and Fourier space agree on the 125 extensions") {
  each_extension([](const SharedPencils& pencils, Index number) {
    for (const Scheme scheme : schemes) {
      const RealSpaceDerivatives real(pencils, spacing, scheme);
      const FourierSpaceDerivatives fourier(pencils, spacing, scheme);
      const std::string name = scheme == Scheme::hex1 ? "HEX1 " : "TETRA2 ";
      for (const bool centred : {false, true}) {
        INFO("from the centres: ", centred);
        Triple v;
        for (int c = 0; c < 3; ++c)
          v[c] = random_scalar(pencils, scheme, normal_mixed(number)[c], centred, c);
        check_same(name + "divergence", real.divergence(v), fourier.divergence(v));
        if (!centred) check_same(name + "Laplacian", real.laplacian(v[0]), fourier.laplacian(v[0]));
        if (pencils->size() > 1) continue; // the other two are sums of the same derivatives
        check_same(name + "gradient", real.gradient(v[0]), fourier.gradient(v[0]));
        check_same(name + "curl", real.curl(v), fourier.curl(v));
      }
    }
  });
}

TEST_CASE("each tetrahedron has the paper's derivatives") {
  const SharedPencils pencils = all_cuts({3, 4, 5}).back();
  const Box owned = pencils->owned_nodes(pencils->rank());
  const Scalar field = random_scalar(pencils, Scheme::tetra2, faces_of(124), false, 0);
  const Triple gradient = RealSpaceDerivatives(pencils, spacing, Scheme::tetra2).gradient(field);
  Values actual;
  Values expected;
  each_index(pencils->voxels(pencils->rank()), [&](Index x, Index y, Index z) {
    for (int axis = 0; axis < 3; ++axis) {
      double sums[2] = {}; // T1 has the corners of even i + j + k
      each_index({{0, 2}, {0, 2}, {0, 2}}, [&](Index i, Index j, Index k) {
        sums[(i + j + k) % 2] +=
            (Shape{i, j, k}[axis] == 1 ? 1 : -1) * noise(0, x + i, y + j, z + k);
      });
      for (int q = 0; q < 2; ++q) {
        actual.push_back(gradient[axis].values[q][owned.offset(x, y, z)]);
        expected.push_back(sums[q] / (2 * spacing[axis]));
      }
    }
  });
  check_close("TETRA2 against its formulas", actual, expected, 1e-14);
}

TEST_CASE("a rigid rotation has twice its spin for a curl, and no divergence") {
  const SharedPencils pencils = all_cuts({3, 4, 5}).front();
  const Box owned = pencils->owned_nodes(pencils->rank());
  constexpr std::array spin{0.3, -0.5, 0.2};
  Triple v;
  for (int c = 0; c < 3; ++c) {
    v[c] = {faces_of(124), false, {{}}};
    each_index(owned, [&](Index x, Index y, Index z) {
      const auto term = [&](int j, int k) {
        return spin[j] * spacing[k] * static_cast<double>(Shape{x, y, z}[k]);
      };
      v[c].values[0].push_back(term((c + 1) % 3, (c + 2) % 3) - term((c + 2) % 3, (c + 1) % 3));
    });
  }
  for (const Scheme scheme : schemes) {
    const FourierSpaceDerivatives fourier(pencils, spacing, scheme);
    const Triple curl = fourier.curl(v);
    const Scalar divergence = fourier.divergence(v);
    each_index(pencils->voxels(pencils->rank()), [&](Index x, Index y, Index z) {
      const auto at = [&](const Scalar& s) { return s.values.back()[owned.offset(x, y, z)]; };
      check_close("rigid rotation", {at(curl[0]), at(curl[1]), at(curl[2]), at(divergence)},
                  {2 * spin[0], 2 * spin[1], 2 * spin[2], 0}, 1e-13);
    });
    CHECK_THROWS_AS(std::ignore = fourier.gradient(divergence), std::invalid_argument);
  }
}

} // namespace
} // namespace voxmech
