#include "support.hpp"

#include "grid/halo.hpp"

namespace voxmech {

double noise(Index seed, Index x, Index y, Index z) {
  std::uint64_t state = 0;
  for (const Index word : {seed, x, y, z}) { // a round of SplitMix64 for each
    state += word + 0x9e3779b97f4a7c15;
    state = (state ^ (state >> 30)) * 0xbf58476d1ce4e5b9;
    state = (state ^ (state >> 27)) * 0x94d049bb133111eb;
    state ^= state >> 31;
  }
  return static_cast<double>(state >> 11) * 0x1p-52 - 1;
}

Index pick(Index count, Index seed, Index draw) {
  return static_cast<Index>((noise(seed, draw, -1) + 1) / 2 * static_cast<double>(count));
}

Faces faces_of(Index number) {
  using enum Extension;
  constexpr std::array<Extension, 2> pairs[] = {{periodic, periodic},
                                                {dirichlet, dirichlet},
                                                {dirichlet, neumann},
                                                {neumann, dirichlet},
                                                {neumann, neumann}};
  return {pairs[number % 5], pairs[number / 5 % 5], pairs[number / 25]};
}

Extensions normal_mixed(Index number) {
  const Faces x = faces_of(number);
  return {x, flipped(flipped(x, 0), 1), flipped(flipped(x, 0), 2)};
}

Extensions any_extensions(Index seed) {
  return {faces_of(seed % 125), faces_of(pick(125, seed, 1)), faces_of(pick(125, seed, 2))};
}

std::vector<SharedPencils> all_cuts(Shape shape, MPI_Comm comm) {
  int ranks = 0;
  MPI_Comm_size(comm, &ranks);
  const auto cuts = [&](int axis, int parts, bool even) {
    std::vector<Index> at{0, shape[axis]};
    for (int i = 1; i < parts; ++i) {
      at.push_back(even ? shape[axis] * i / parts
                        : pick(shape[axis] + 1, shape[0] + axis, i + parts));
    }
    std::sort(at.begin(), at.end());
    return at;
  };
  std::vector<SharedPencils> all;
  for (int in_y = 1; in_y <= ranks; ++in_y) {
    for (const bool even : {true, false}) {
      if (ranks % in_y != 0 || (ranks == 1 && !even)) continue;
      all.push_back(
          std::make_shared<Pencils>(comm, shape, cuts(1, in_y, even), cuts(2, ranks / in_y, even)));
    }
  }
  return all;
}

void each_extension(const std::function<void(const SharedPencils&, Index)>& visit) {
  Index turn = 0;
  for (const Shape shape : {Shape{5, 4, 6}, {9, 1, 3}, {1, 3, 1}}) {
    for (const SharedPencils& pencils : all_cuts(shape)) {
      const int count = pencils->size() > 1 ? 1 : shape[0] == 5 ? 125 : 25;
      for (int i = 0; i < count; ++i) {
        const Index number = (37 * turn++ + pencils->size() - 1) % 125;
        INFO("extension ", number, ", nx ", shape[0], ", ", pencils->parts(1), " parts in y");
        visit(pencils, number);
      }
    }
  }
}

void each_unknown(const Grid& grid,
                  const std::function<void(int, Index, Index, Index, Index)>& visit) {
  for (int c = 0; c < 3; ++c) {
    each_index(
        grid.pencils->owned_nodes(grid.pencils->rank()) & unknown_nodes(grid, c),
        [&](Index x, Index y, Index z) { visit(c, x, y, z, node_offset(grid, c, x, y, z)); });
  }
}

Field random_displacement(const Grid& grid, Index seed, double amplitude) {
  Field u(grid);
  each_unknown(grid, [&](int c, Index x, Index y, Index z, Index at) {
    u.values[at] = amplitude * noise(3 * seed + c, x, y, z);
  });
  fill_halo(grid, u);
  return u;
}

Values unknowns_of(const Grid& grid, const Field& field) {
  Values values;
  each_unknown(grid,
               [&](int, Index, Index, Index, Index at) { values.push_back(field.values[at]); });
  return values;
}

void check_close(const std::string& name, const Values& actual, const Values& expected,
                 double tolerance, double scale) {
  double error = actual.size() == expected.size() ? 0 : INFINITY;
  for (std::size_t i = 0; i < actual.size() && std::isfinite(error); ++i) {
    const double gap = actual[i] == expected[i] ? 0 : std::abs(actual[i] - expected[i]) / scale;
    if (!(gap <= error)) error = gap;
  }
  largest_errors[name] = std::max(largest_errors[name], error);
  INFO(name);
  CHECK(error <= tolerance);
}

double largest(const Values& values, MPI_Comm comm) {
  double most = 0;
  for (const double value : values) most = std::max(most, std::abs(value));
  MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_DOUBLE, MPI_MAX, comm);
  return most;
}

} // namespace voxmech
