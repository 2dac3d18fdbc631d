#include "grid/algebra.hpp"
#include "grid/halo.hpp"
#include "mechanics/body.hpp"
#include "multilevel/multilevel.hpp"
#include "support.hpp"

namespace voxmech {
namespace {

/// Voids at random, so many that a cell holds several pieces.
std::vector<std::uint8_t> grades_of(const Box& voxels) {
  std::vector<std::uint8_t> grades;
  each_index(voxels,
             [&](Index x, Index y, Index z) { grades.push_back(noise(7, x, y, z) > 0.3 ? 1 : 0); });
  return grades;
}

void check_cycle(const SharedPencils& pencils, Scheme scheme, Index seed) {
  const auto grid = std::make_shared<Grid>(pencils, spacing, any_extensions(seed));
  const auto grades = grades_of(grid->voxels);
  grid->follow_matter(grades);
  std::vector<std::int32_t> materials(grades.begin(), grades.end());
  for (std::int32_t& material : materials) --material;
  const auto body = make_body(grid, scheme, Kinematics::small, materials,
                              {{"elastic", nullptr, 1, {120e3, 80e3}}});
  Field resisted(*grid);
  body->divergence(Field(*grid), resisted, 1, 1, true);
  const auto levels = make_multilevel(grid, scheme, Kinematics::small, grades, {}, 80e3);
  levels->refresh(*body, nullptr, {}, {}, 1e-6, resisted);

  const auto resist = [&](const Field& u, Field& force) {
    const double work = body->stiffness(u, force).product;
    fold_halo(*grid, force);
    return work;
  };
  std::vector<Field> forces;
  std::vector<Field> answers;
  for (int k = 0; k < 2; ++k) {
    Field u(*grid);
    for (Index i = 0; i < u.values.size(); ++i) u.values[i] = noise(seed, k, i);
    fill_halo(*grid, u);
    Field& force = forces.emplace_back(*grid);
    Field& answer = answers.emplace_back(*grid);
    const double energy = resist(u, force);
    levels->smooth(answer, force, nullptr);
    resist(answer, resisted);
    levels->correct(answer, force, resisted);
    resist(answer, resisted);
    levels->smooth(answer, force, &resisted);
    combine(u, {{1, &u}, {-1, &answer}});
    CHECK(resist(u, resisted) < energy / 4);
  }
  check_close("symmetry of the multilevel cycle", {work(*grid, forces[0], answers[1])},
              {work(*grid, forces[1], answers[0])}, 1e-9, work(*grid, forces[0], answers[0]));
}

TEST_CASE("the multilevel cycle is symmetric, and reduces the energy of an error") {
  Index seed = 0;
  for (const auto& pencils : all_cuts({5, 3, 2})) check_cycle(pencils, Scheme::hex8, ++seed);
  check_cycle(all_cuts({22, 21, 19}).back(), Scheme::tetra2, ++seed);
}

} // namespace
} // namespace voxmech
