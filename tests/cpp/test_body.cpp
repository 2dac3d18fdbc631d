#include "derivatives/real_space.hpp"
#include "grid/algebra.hpp"
#include "grid/halo.hpp"
#include "mechanics/body.hpp"
#include "mechanics/hourglass_table.hpp"
#include "support.hpp"

namespace voxmech {
namespace {

constexpr double lame = 120e3;
constexpr double shear = 80e3;

/// Parameters that give any law the same isotropic elasticity, times `factor`. Those that are not
/// named here take their default, or 1.
Values parameters_of(const LawType& type, double factor) {
  const double l = factor * lame;
  const double m = factor * shear;
  const double n = l + 2 * m;
  const std::map<std::string, Values> known{
      {"lame", {l}},
      {"shear", {m}},
      {"c11", {n}},
      {"c12", {l}},
      {"c13", {l}},
      {"c33", {n}},
      {"c44", {m}},
      {"c66", {m}},
      {"mu", {0.75 * m, 0.25 * m, 0, 0, 0, 0}},
      {"alpha", {2, -2, 1, 1, 1, 1}},
      {"strength", {50}},
      {"friction", {0.1}},
      {"dilation", {0.1}},
      {"stiffness", {n, l, l, 0, 0, 0, n, l, 0, 0, 0, n, 0, 0, 0, m, 0, 0, m, 0, m}},
      {"rotation", {0.6, 0.8, 0, -0.8, 0.6, 0, 0, 0, 1}},
      {"bcc", {factor > 1 ? 1.0 : 0.0}},
      {"yield_stress", {50}},
      {"tau0", {30}},
      {"tau_sat", {120}},
      {"rate0", {1e-3}},
      {"exponent", {10}},
      {"burgers", {2.5e-4}}};
  Values row;
  for (const Parameter& parameter : type.parameters) {
    const Values values = known.contains(parameter.name)
                              ? known.at(parameter.name)
                              : Values(parameter.size, parameter.fallback.value_or(1));
    row.insert(row.end(), values.begin(), values.end());
  }
  return row;
}

/// The lists of the laws that have any, in the order of their `Shared`.
Values constants_of(const std::string& law) {
  std::vector<Values> lists;
  if (law == "viscoelastic") lists = {{0.3, 0.2}, {0.1, 0}, {1e20, 1e21}};
  if (law == "j2:extended") lists = {{0, 0.1}, {40, 90}, {20}, {10}, {5e3, 1e3}, {50, 0}, {100, 3}};
  if (law.ends_with(":listed")) { // three shears, of which the power law takes the last as a twin
    const Values schmid{0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0,
                        1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0};
    const Values twins(law.starts_with("crystal_power") ? 1 : 0, 0.2);
    lists = {schmid,        Values(30, NAN), Values(9, 1), Values(3, 1e3),
             Values(3, 10), twins,           {1, 1, 1},    {0}};
  }
  Values numbers;
  for (const Values& list : lists) {
    numbers.push_back(static_cast<double>(list.size()));
    numbers.insert(numbers.end(), list.begin(), list.end());
  }
  return numbers;
}

/// Material m is m + 1 times as stiff as the first. The last is elastic; the others follow `law`.
std::vector<MaterialGroup> groups_of(const std::string& law) {
  Values rows = parameters_of(catalogue().at(law), 1);
  for (const double value : parameters_of(catalogue().at(law), 2)) rows.push_back(value);
  return {{law, nullptr, 2, rows, {}, constants_of(law)},
          {"elastic", nullptr, 1, parameters_of(catalogue().at("elastic"), 3)}};
}

/// A void plane, a uniform one, and the rest mixed with voids.
std::vector<std::int32_t> materials_of(const Grid& grid) {
  std::vector<std::int32_t> materials;
  each_index(grid.voxels, [&](Index x, Index y, Index z) {
    materials.push_back(static_cast<std::int32_t>(z < 2 ? z - 1 : pick(4, x + 100 * y, z) - 1));
  });
  return materials;
}

PointTensors hooke(PointTensors tensors, const std::vector<std::int32_t>& materials) {
  for (std::size_t p = 0; p < tensors.size(); ++p) {
    const auto g = tensors[p];
    const double factor = materials[p / (tensors.size() / materials.size())] + 1;
    for (int k = 0; k < 9; ++k) {
      const double pressure = k % 4 == 0 ? lame * (g[0] + g[4] + g[8]) : 0;
      tensors[p][k] = factor * (pressure + shear * (g[k] + g[k % 3 * 3 + k / 3]));
    }
  }
  return tensors;
}

void check_sweeps(const std::shared_ptr<const Grid>& grid, Scheme scheme, Kinematics kinematics,
                  const std::string& law) {
  const auto materials = materials_of(*grid);
  const auto body = make_body(grid, scheme, kinematics, materials, groups_of(law));
  Field force(*grid);
  const auto check = [&](const char* name, const PointTensors& stresses, double sign,
                         double tolerance) {
    fold_halo(*grid, force);
    Values expected = unknowns_of(*grid, nodal_forces(*grid, scheme, stresses));
    for (double& value : expected) value *= sign;
    check_close(name, unknowns_of(*grid, force), expected, tolerance, largest(expected));
  };

  // At a strain of 1e-8 every law is Hooke's, but for terms of that relative size and rounding,
  // once a long step has let any viscosity relax.
  const Field tiny = random_displacement(*grid, 1, 1e-8);
  const PointTensors elastic = hooke(point_gradients(*grid, scheme, tiny), materials);
  CHECK(!body->divergence(tiny, force, 1e9, 1e9, true).failed);
  check("sweep against Hooke's law", elastic, -1, 1e-6);
  body->stiffness(tiny, force);
  check("tangent against Hooke's law", elastic, 1, 1e-6);
  body->commit();

  // Past yield, the forces are those of the stresses that the committed state gives back.
  const Field large = random_displacement(*grid, 2, 5e-4);
  const Body::Sums sums = body->divergence(large, force, 1e9 + 1, 1, true);
  CHECK((!sums.failed && !sums.inverted));
  Field change(*grid);
  CHECK(body->stiffness(large, change).product > 0);
  body->commit();
  Values gradients(9 * elastic.size());
  Values sampled(gradients.size());
  body->sample(large, {0, grid->voxels.z.size()}, gradients.data(), sampled.data());
  PointTensors stresses(elastic.size());
  for (std::size_t i = 0; i < sampled.size(); ++i) stresses[i / 9][i % 9] = sampled[i];
  check("sweep against its sampled stresses", stresses, -1, 1e-9);
}

TEST_CASE("every law sweeps a grid with voids and mixed packs") {
  const auto cuts = all_cuts({9, 3, 4});
  Index turn = 0;
  for (const auto& entry : catalogue()) {
    for (const Kinematics kinematics : {Kinematics::small, Kinematics::finite}) {
      for (const Scheme scheme : point_schemes) {
        INFO(entry.first, ", finite ", kinematics == Kinematics::finite, ", points ",
             points_per_voxel(scheme));
        const SharedPencils& pencils = cuts[++turn % std::ssize(cuts)];
        check_sweeps(std::make_shared<Grid>(pencils, spacing, any_extensions(turn)), scheme,
                     kinematics, entry.first);
      }
    }
  }
  CHECK(turn > 0);
}

TEST_CASE("the hourglass forces have their derivative as their tangent, past yield too") {
  auto groups = groups_of("j2");
  for (MaterialGroup& group : groups) {
    const bool yields = group.law == "j2";
    Values row{2e5, yields ? 50.0 : 0.0, yields ? 2e-4 : 0.0, 0.1};
    row.resize(row.size() + 12, 3e3);
    row.resize(row.size() + coupling_counts[0], 5e2);
    for (Index m = 0; m < group.materials; ++m)
      group.hourglass.insert(group.hourglass.end(), row.begin(), row.end());
  }
  for (const Kinematics kinematics : {Kinematics::small, Kinematics::finite}) {
    // This shape strains no centre, whose effect on the limit the tangent leaves out.
    const Extension free = Extension::neumann;
    const Faces faces{{{free, free}, {free, free}, {free, free}}};
    const auto box = std::make_shared<Grid>(all_cuts({9, 3, 4}).back(), spacing,
                                            Extensions{faces, faces, faces});
    const auto body = make_body(box, Scheme::hex1s, kinematics, materials_of(*box), groups);
    const auto forces_at = [&](double amplitude, Field& u) {
      each_unknown(*box, [&](int c, Index x, Index y, Index z, Index at) {
        u.values[at] = amplitude * (c + 1) * ((x + y + z) % 2 == 0 ? 1 : -1);
      });
      fill_halo(*box, u);
      Field force(*box);
      CHECK(!body->divergence(u, force, 1, 1, true).failed);
      return force;
    };
    Field u(*box);
    Field expected = forces_at(0.999e-3, u);
    const Field further = forces_at(1.001e-3, u);
    combine(expected, {{500, &expected}, {-500, &further}});
    Field tangent = forces_at(1e-3, u);
    body->stiffness(u, tangent);
    const Values values = unknowns_of(*box, expected);
    check_close("hourglass tangent", unknowns_of(*box, tangent), values, 1e-5, largest(values));
  }
}

} // namespace
} // namespace voxmech
