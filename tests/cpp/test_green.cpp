#include "derivatives/real_space.hpp"
#include "green/green.hpp"
#include "grid/algebra.hpp"
#include "support.hpp"

namespace voxmech {
namespace {

/// The forces that hold the reference medium at `u`, by the real-space stencil.
Field forces(const Grid& grid, Scheme scheme, const Medium& medium, const Field& u) {
  PointTensors tensors = point_gradients(grid, scheme, u);
  for (auto& tensor : tensors) {
    double* t = tensor.data();
    const double trace = t[0] + t[4] + t[8];
    for (int k = 0; k < 9; ++k) {
      t[k] = medium.alpha * t[k] + (k % 4 != 0 ? 0 : medium.beta * (medium.coupled ? trace : t[k]));
    }
  }
  Field force = nodal_forces(grid, scheme, tensors);
  if (medium.shift == 0) return force;
  each_unknown(grid, [&](int c, Index x, Index y, Index z, Index at) {
    force.values[at] += medium.shift * u.values[at] / mirror_factor(grid, c, x, y, z);
  });
  return force;
}

/// Zero-energy modes are dropped, so it is the forces that must come back.
void check_inverse(std::string name, const SharedPencils& pencils, const Extensions& extensions,
                   const Medium& medium, bool single) {
  const auto grid = std::make_shared<Grid>(pencils, spacing, extensions);
  const double tolerance = single ? 1e-5 : 1e-13;
  name += single ? ", single" : ", double";
  for (const Scheme scheme : point_schemes) {
    const Field u = random_displacement(*grid, 1);
    const Field force = forces(*grid, scheme, medium, u);
    const double norm = std::sqrt(force_product(*grid, force, force));
    const auto green = make_green(grid, scheme, single);
    const Green::Analysis analysis = green->analyse(force, medium, norm);
    Field solution(*grid);
    green->synthesise(solution, 0);
    const double stiffness = medium.alpha + medium.beta;
    check_close("force of " + name, unknowns_of(*grid, forces(*grid, scheme, medium, solution)),
                unknowns_of(*grid, force), tolerance, stiffness);
    const double energy = work(*grid, force, u);
    check_close("work of " + name, {analysis.work, work(*grid, force, solution)}, {energy, energy},
                tolerance, std::max(energy, stiffness));
    CHECK(std::sqrt(analysis.unresisted) <= tolerance * stiffness);
  }
}

TEST_CASE("each Green operator inverts its reference medium") {
  each_extension([](const SharedPencils& pencils, Index number) {
    const auto check = [&](double shift, bool single) {
      check_inverse("C0", pencils, normal_mixed(number), {1.5, 4, true, shift}, single);
      check_inverse("B0", pencils, any_extensions(number), {1.5, 4, false, shift}, single);
      check_inverse("2mu0", pencils, any_extensions(number), {1.5, 0, false, shift}, single);
    };
    check(0, false);
    if (number % 4 < 2) check(number % 8 < 4 ? 0.3 : 0, number % 4 == 1);
  });
}

TEST_CASE("C0 is allowed on exactly the normal-mixed faces" * doctest::test_suite("serial")) {
  for (Index number = 0; number < 125; ++number) {
    Extensions extensions = normal_mixed(number);
    CHECK(allows_coupling(extensions));
    extensions[number % 3] = faces_of(pick(125, number, 0));
    CHECK(allows_coupling(extensions) == (extensions == normal_mixed(number)));
  }
}

TEST_CASE("a uniform load on a free box is unresisted, and adds nothing to what is kept") {
  const Faces free = faces_of(124);
  const auto grid =
      std::make_shared<Grid>(all_cuts({3, 4, 5}).back(), spacing, Extensions{free, free, free});
  Field load(*grid);
  each_unknown(*grid, [&](int c, Index x, Index y, Index z, Index at) {
    load.values[at] = (c == 1 ? 2 : 0) / mirror_factor(*grid, c, x, y, z);
  });
  const auto green = make_green(grid, Scheme::tetra2, false);
  const Green::Analysis analysis = green->analyse(load, {}, 1);
  check_close("unresisted load", {std::sqrt(analysis.unresisted), analysis.work},
              {2 * spacing[0], 0}, 1e-13);
  Field u = random_displacement(*grid, 1);
  green->synthesise(u, 0.5);
  check_close("unresisted load", unknowns_of(*grid, u),
              unknowns_of(*grid, random_displacement(*grid, 1, 0.5)), 1e-13);
  CHECK_THROWS_AS(green->analyse(load, {.coupled = true}, 1), std::invalid_argument);
}

} // namespace
} // namespace voxmech
