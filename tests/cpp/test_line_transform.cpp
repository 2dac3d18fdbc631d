#include "support.hpp"
#include "transform/line_transform.hpp"

namespace voxmech {
namespace {

/// A transform in place, on a tile of noise with a spare row at each end.
template <class T> Values transformed(const Axis& axis, bool by_fftw, bool forward) {
  const Index rows = axis.points.end + 1;
  std::vector<T> tile(rows * tile_lines<T>);
  for (Index i = 0; i < std::ssize(tile); ++i) tile[i] = static_cast<T>(noise(rows, i));
  LineTransform<T>(axis, rows, by_fftw).apply(forward, {tile.data()}, {tile.data()});
  return {tile.begin(), tile.end()};
}

template <class T> void check_lines(Index points) {
  for (int variant = 0; variant < 10; ++variant) {
    const Axis axis{static_cast<Kind>(variant % 9), {1, 1 + points}, points % 3, variant == 9};
    if (axis.kind == Kind::redft00 && points == 1) continue;
    // The odd modes of type I are running sums, whose rounding errors add up like a random walk.
    const bool summed = axis.kind == Kind::redft00 || axis.kind == Kind::rodft00;
    const double tolerance =
        (8 + (summed ? 2 * std::sqrt(points) : 0)) * std::numeric_limits<T>::epsilon();
    for (const bool forward : {true, false}) {
      INFO("kind ", variant, ", ", points, " points, forward ", forward);
      const Values expected = transformed<T>(axis, true, forward);
      check_close(sizeof(T) == 4 ? "lines against FFTW, single" : "lines against FFTW, double",
                  transformed<T>(axis, false, forward), expected, tolerance,
                  largest(expected, MPI_COMM_SELF));
    }
  }
}

TEST_SUITE("serial") {
  TEST_CASE_TEMPLATE("the fast line transforms equal FFTW's r2r plans", T, double, float) {
    for (Index points = 1; points <= 50; ++points) check_lines<T>(points);
    // Every radix after every other, large primes alone and as factors, and one left to FFTW.
    for (const Index points : {97, 128, 143, 150, 175, 194, 250, 251, 256, 840, 1546})
      check_lines<T>(points);
  }

  TEST_CASE("a transform that does not fit its axis is refused") {
    for (const Axis axis : {Axis{Kind::dft, {0, 5}},
                            {Kind::dft, {-1, 3}},
                            {Kind::rodft00, {0, 4}, 1},
                            {Kind::redft00, {0, 1}}}) {
      CHECK_THROWS_AS(LineTransform<double>(axis, 4), std::invalid_argument);
    }
  }
}

} // namespace
} // namespace voxmech
