#include <complex>
#include <numbers>

#include "direct_sums.hpp"
#include "transform/pencil_transform.hpp"

namespace voxmech {
namespace {

using Axes = std::array<Axis, 3>;

Box nodes_of(Shape shape) { return {{0, shape[0] + 1}, {0, shape[1] + 1}, {0, shape[2] + 1}}; }

/// Combination `number` of the 729, with up to one point dismissed at each end of each axis.
Axes axes_of(Index number, Shape shape) {
  Axes axes;
  for (Index a = 0, rest = number; a < 3; ++a, rest /= 9) {
    const auto kind = static_cast<Kind>(rest % 9);
    Range points{pick(2, number, a), shape[a] + pick(2, number, 3 + a)};
    if (kind == Kind::redft00 && points.size() < 2) points = {0, shape[a] + 1};
    axes[a] = {kind, points, pick(shape[a] + 2 - points.size(), number, 6 + a),
               pick(2, number, 9 + a) == 1};
  }
  return axes;
}

Values noise_in(const Box& box, Index seed) {
  Values values;
  each_index(box, [&](Index x, Index y, Index z) { values.push_back(noise(seed, x, y, z)); });
  return values;
}

/// Calls `visit(component, x, y, z, its entry)` for the nodes of each strip.
template <class T, class Visit> auto by_node(const Box& owned, Visit visit) {
  return [=](int c, Index plane, Range strip, Rows<T> rows) {
    each_index({owned.x, strip, {plane, plane + 1}},
               [&](Index x, Index y, Index z) { visit(c, x, y, z, rows[y - strip.begin][x]); });
    return Lookahead{};
  };
}

template <class T> Values spectrum_of(const PencilTransform<T>& transform, int c) {
  const Box& box = transform.spectrum_box();
  Values values;
  each_index(box, [&](Index x, Index y, Index z) {
    values.push_back(transform.spectrum(c, z)[box.offset(x, y, box.z.begin)]);
  });
  return values;
}

/// Checks each spectrum and each round trip, on every cut. Component c holds the noise `seed` + c.
template <class T>
void check_transforms(Shape shape, const std::vector<Axes>& axes, int calls = 1,
                      MPI_Comm comm = MPI_COMM_WORLD) {
  const std::string precision = sizeof(T) == 4 ? ", single" : ", double";
  const double tolerance = 16 * std::numeric_limits<T>::epsilon();
  const Box nodes = nodes_of(shape);
  const auto count = static_cast<int>(axes.size());
  std::vector<Values> fields;
  std::vector<Values> spectra;
  for (int i = 0; i < calls * count; ++i) {
    fields.push_back(noise_in(nodes, i));
    spectra.push_back(direct_transform(fields[i], nodes, axes[i % count]));
  }
  for (const SharedPencils& pencils : all_cuts(shape, comm)) {
    INFO("nx ", shape[0], ", ", pencils->parts(1), " parts in y");
    PencilTransform<T> transform(pencils, axes);
    const Box owned = pencils->owned_nodes(pencils->rank());
    for (int first = 0; first < calls * count; first += count) {
      transform.forward(by_node<T>(owned, [&](int c, Index x, Index y, Index z, T& entry) {
        entry = static_cast<T>(fields[first + c][nodes.offset(x, y, z)]);
      }));
      const Box& box = transform.spectrum_box();
      double slots = static_cast<double>(box.size());
      pencils->sum({&slots, 1});
      CHECK(slots == nodes.size());
      for (int c = 0; c < count; ++c) {
        Values expected;
        each_index(box, [&](Index x, Index y, Index z) {
          expected.push_back(spectra[first + c][nodes.offset(x, y, z)]);
        });
        check_close("transform against direct sums" + precision, spectrum_of(transform, c),
                    expected, tolerance, std::max(1.0, largest(spectra[first + c], MPI_COMM_SELF)));
      }
      Values actual;
      Values expected;
      transform.backward(by_node<T>(owned, [&](int c, Index x, Index y, Index z, T& entry) {
        const auto& [ax, ay, az] = axes[c];
        const double period =
            std::max(1.0, static_cast<double>(ax.period() * ay.period() * az.period()));
        const bool inside = ax.points.contains(x) && ay.points.contains(y) && az.points.contains(z);
        actual.push_back(entry / period);
        expected.push_back(inside ? fields[first + c][nodes.offset(x, y, z)] : 0);
      }));
      CHECK(std::ssize(actual) == count * owned.size());
      check_close("transform by round trip" + precision, actual, expected, tolerance);
    }
  }
}

std::vector<Axes> every(Index stride, Shape shape) {
  std::vector<Axes> axes;
  for (Index number = 0; number < 729; number += stride) axes.push_back(axes_of(number, shape));
  return axes;
}

TEST_CASE("all 729 transforms equal their direct sums and are undone") {
  const Shape shape{4, 3, 4};
  check_transforms<double>(shape, every(1, shape));
}

TEST_CASE("transforms work on thin grids, and on grids wider than a tile") {
  for (const Shape shape : {Shape{1, 1, 1}, {1, 7, 2}, {6, 1, 5}, {3, 8, 1}, {18, 17, 3}}) {
    const auto axes = every(shape[0] > 6 ? 91 : 23, shape);
    check_transforms<double>(shape, axes);
    check_transforms<float>(shape, axes);
  }
}

TEST_CASE("a transform keeps nothing from its last call") {
  const Shape shape{5, 6, 7};
  check_transforms<double>(shape, every(101, shape), 3);
}

TEST_CASE("transposes work by messages, and where only some ranks share memory") {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const Shape shape{5, 6, 7};
  for (const char* kind : {"messages", rank % 3 == 0 ? "messages" : "shared", "heffte"}) {
    setenv("VOXMECH_TRANSPOSES", kind, 1);
    check_transforms<double>(shape, every(101, shape), 2);
  }
  unsetenv("VOXMECH_TRANSPOSES");
}

TEST_CASE("two sub-communicators transform different grids at once") {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  const int colour = rank % 3 == 0 ? 1 : 0;
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, colour, -rank, &part);
  const Shape shape{4, 5 + colour, 3};
  check_transforms<double>(shape, every(101, shape), 1, part);
  MPI_Comm_free(&part);
}

TEST_CASE("the half-complex spectrum recombines to the complex DFT") {
  const Shape shape{4, 5, 6};
  const Box nodes = nodes_of(shape);
  const Box voxels{{0, shape[0]}, {0, shape[1]}, {0, shape[2]}};
  const SharedPencils pencils = all_cuts(shape).back();
  const Box owned = pencils->owned_nodes(pencils->rank());
  PencilTransform<double> transform(
      pencils, {{Axis{Kind::dft, voxels.x}, {Kind::dft, voxels.y}, {Kind::dft, voxels.z}}});
  transform.forward(by_node<double>(
      owned, [](int, Index x, Index y, Index z, double& entry) { entry = noise(0, x, y, z); }));
  Values slots(nodes.size());
  const Values spectrum = spectrum_of(transform, 0);
  const double* next = spectrum.data();
  each_index(transform.spectrum_box(),
             [&](Index x, Index y, Index z) { slots[nodes.offset(x, y, z)] = *next++; });
  pencils->sum(slots);

  Values actual;
  Values expected;
  each_index(voxels, [&](Index kx, Index ky, Index kz) {
    const Shape k{kx, ky, kz};
    std::complex<double> recombined;
    for (int imaginary = 0; imaginary < 8; ++imaginary) { // a bit for each axis
      std::complex<double> factor = 1;
      Shape slot{};
      for (int a = 0; a < 3; ++a) {
        slot[a] = std::min(k[a], shape[a] - k[a]);
        if ((imaginary >> a & 1) == 0) continue;
        const bool real_mode = 2 * k[a] % shape[a] == 0;
        factor *= std::complex<double>(0, real_mode ? 0 : slot[a] == k[a] ? 1 : -1);
        slot[a] = shape[a] - slot[a];
      }
      recombined += factor * slots[nodes.offset(slot[0], slot[1], slot[2])];
    }
    std::complex<double> direct;
    each_index(voxels, [&](Index x, Index y, Index z) {
      const Index sixtieths = (15 * kx * x + 12 * ky * y + 10 * kz * z) % 60;
      direct += noise(0, x, y, z) *
                std::polar(1.0, -std::numbers::pi / 30 * static_cast<double>(sixtieths));
    });
    actual.insert(actual.end(), {recombined.real(), recombined.imag()});
    expected.insert(expected.end(), {direct.real(), direct.imag()});
  });
  check_close("complex DFT", actual, expected, 1e-14, largest(expected));
}

} // namespace
} // namespace voxmech
