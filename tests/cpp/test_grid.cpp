#include "grid/algebra.hpp"
#include "grid/halo.hpp"
#include "support.hpp"

namespace voxmech {
namespace {

TEST_CASE("a filled halo holds its owners' values, and folding is the adjoint of filling") {
  each_extension([](const SharedPencils& pencils, Index number) {
    const Grid grid(pencils, spacing, any_extensions(number));
    Field u(grid);
    Field force(grid);
    Values expected;
    for (int c = 0; c < 3; ++c) {
      const auto image = [&](int axis, Index i) {
        return grid.periodic(c, axis) ? i % pencils->shape()[axis] : i;
      };
      const Box owned = pencils->owned_nodes(pencils->rank());
      each_index(grid.nodes, [&](Index x, Index y, Index z) {
        const Shape owner{image(0, x), image(1, y), image(2, z)};
        expected.push_back(noise(c, owner[0], owner[1], owner[2]));
        const Index at = node_offset(grid, c, x, y, z);
        const bool mine = owned.y.contains(y) && owned.z.contains(z) && owner == Shape{x, y, z};
        u.values[at] = mine ? expected.back() : 7;
        force.values[at] = noise(-1, pencils->rank(), at);
      });
    }
    Field unfilled(grid);
    combine(unfilled, {{1.0, &u}});
    fill_halo(grid, u);
    Values actual;
    for (int c = 0; c < 3; ++c) {
      each_index(grid.nodes, [&](Index x, Index y, Index z) {
        actual.push_back(u.values[node_offset(grid, c, x, y, z)]);
      });
    }
    check_close("halo values", actual, expected, 0);
    const double before = work(grid, force, u);
    fold_halo(grid, force);
    check_close("halo adjointness", {work(grid, force, unfilled)}, {before}, 1e-13);
  });
}

TEST_CASE("offsets and counts pass 2^31") {
  const Box box{{0, 3000}, {-5, 1995}, {10, 1010}};
  CHECK(box.size() == 6'000'000'000);
  CHECK(box.offset(2999, 1994, 1009) == 5'999'999'999);
  CHECK(even_part(6'000'000'000, 4, 3).begin == 4'500'000'000);
  for (const SharedPencils& pencils : all_cuts({4000, 3000, 5000})) {
    Index voxels = 0;
    Index nodes = 0;
    for (int rank = 0; rank < pencils->size(); ++rank) {
      voxels += pencils->voxels(rank).size();
      nodes += pencils->owned_nodes(rank).size();
    }
    CHECK(voxels == 60'000'000'000);
    CHECK(nodes == Index{4001} * 3001 * 5001);
  }
}

TEST_CASE("impossible grids are refused") {
  const auto make = [](Shape shape, const std::vector<Index>& y_cuts) {
    return std::make_shared<Pencils>(MPI_COMM_SELF, shape, y_cuts, std::vector<Index>{0, shape[2]});
  };
  CHECK_THROWS_AS(make({0, 2, 2}, {0, 2}), std::invalid_argument);
  CHECK_THROWS_AS(make({2, 2, 2}, {0, 1}), std::invalid_argument);
  CHECK_THROWS_AS(make({2, 2, 2}, {0, 1, 2}), std::invalid_argument);
  CHECK_THROWS_AS(make({50'000, 2, 50'000}, {0, 2}), std::invalid_argument);
  Extensions half_periodic{};
  half_periodic[1][2][1] = Extension::neumann;
  CHECK_THROWS_AS(Grid(make({2, 2, 2}, {0, 2}), spacing, half_periodic), std::invalid_argument);
}

} // namespace
} // namespace voxmech
