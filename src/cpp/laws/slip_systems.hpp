// The slip systems of a crystal, with its elasticity: the twelve of a cubic lattice, or any list.
#pragma once

#include <cmath>

#include "laws/shared_constants.hpp"
#include "simd/tensor.hpp"

namespace voxmech {

template <int capacity> struct Packs {
  Pack v[capacity];
  VOXMECH_INLINE Pack& operator[](int s) { return v[s]; }
  VOXMECH_INLINE const Pack& operator[](int s) const { return v[s]; }
};

/// One value that stands for all systems.
struct Uniform {
  Pack value;
  VOXMECH_INLINE Pack& operator[](int /*s*/) { return value; }
  VOXMECH_INLINE const Pack& operator[](int /*s*/) const { return value; }
};

/// System s has the {111} normal s / 3 and a <110> direction; BCC swaps their roles.
class CubicSystems {
public:
  static constexpr int capacity = 12;
  static constexpr bool listed = false;
  using BySystem = Packs<capacity>;
  using Constant = Uniform;
  struct Lattice {
    Pack bcc;        ///< 1 for {110}<111>, 0 for {111}<110>
    Tensor rotation; ///< from the sample's axes to the crystal's
    Pack c11, c12, c44;
  };
  struct Shared {
    explicit Shared(ConstantLists /*lists*/) {}
    [[nodiscard]] static int state_size() { return 9 + 3 * capacity; }
  };

  CubicSystems(const Lattice& lattice_, const Shared& shared_)
      : lattice(lattice_), shared(shared_) {}

  static constexpr int count() { return capacity; }
  static constexpr int constants() { return 1; } ///< the entries of a `Constant` that differ
  VOXMECH_INLINE static Pack parameter(int /*number*/, int /*s*/, Pack common) { return common; }

  [[nodiscard]] VOXMECH_INLINE Symmetric elastic(const Symmetric& e) const {
    const Pack pressure = lattice.c12 * trace(e);
    return tensor_of<Symmetric>(VOXMECH_EACH(
        i == j ? (lattice.c11 - lattice.c12) * e(i, i) + pressure : 2 * lattice.c44 * e(i, j)));
  }

  [[nodiscard]] VOXMECH_INLINE Tensor schmid(int s) const {
    const auto& normal = slip_111[s / 3];
    return for_lattice(tensor_of(VOXMECH_EACH(splat(unit * (slip_110[s][i] * normal[j])))));
  }

  [[nodiscard]] VOXMECH_INLINE Tensor total(const BySystem& slip) const {
    Pack on_plane[3][4];
    VOXMECH_UNROLL
    for (int k = 0; k < 12; ++k) {
      const int i = k / 4;
      const int first = k % 4 * 3;
      const int signs[3] = {slip_110[first][i], slip_110[first + 1][i], slip_110[first + 2][i]};
      on_plane[i][k % 4] = unit * dot(signs, &slip[first], 3);
    }
    return for_lattice(tensor_of([&](int i, int j) __attribute__((always_inline)) {
      const int signs[4] = {slip_111[0][j], slip_111[1][j], slip_111[2][j], slip_111[3][j]};
      return dot(signs, on_plane[i], 4);
    }));
  }

  [[nodiscard]] VOXMECH_INLINE BySystem resolve(const Tensor& mandel) const {
    const Tensor m = unit * for_lattice(mandel);
    BySystem tau;
    VOXMECH_UNROLL
    for (int s = 0; s < capacity; ++s) {
      const int* normal = slip_111[s / 3];
      const Pack traction[3] = {dot(normal, &m(0, 0), 3), dot(normal, &m(1, 0), 3),
                                dot(normal, &m(2, 0), 3)};
      tau[s] = dot(slip_110[s], traction, 3);
    }
    return tau;
  }

  /// The other system with the same <110> vector, which is its coplanar one in BCC.
  static constexpr int same_110[capacity] = {6, 10, 5, 9, 7, 2, 0, 4, 11, 3, 1, 8};

  const Lattice& lattice;
  const Shared& shared;

private:
  static constexpr int slip_111[4][3] = {{1, 1, 1}, {-1, -1, 1}, {1, -1, -1}, {-1, 1, -1}};
  static constexpr int slip_110[capacity][3] = {{0, 1, -1}, {-1, 0, 1}, {1, -1, 0}, {0, -1, -1},
                                                {1, 0, 1},  {-1, 1, 0}, {0, -1, 1}, {-1, 0, -1},
                                                {1, 1, 0},  {0, 1, 1},  {1, 0, -1}, {-1, -1, 0}};
  // The slip vectors hold only 0, 1 and -1, so once unrolled their products are a few additions.
  // BCC has the transposes of FCC's Schmid tensors.
  static constexpr double unit = 0.40824829046386301637; // 1 / sqrt(6)

  VOXMECH_INLINE static Pack dot(const int* signs, const Pack* values, int count) {
    Pack sum = splat(-0.0); // the one zero whose addition the compiler may drop
    VOXMECH_UNROLL
    for (int k = 0; k < count; ++k) {
      if (signs[k] != 0) sum += signs[k] > 0 ? values[k] : -values[k];
    }
    return sum;
  }

  [[nodiscard]] VOXMECH_INLINE Tensor for_lattice(const Tensor& fcc) const {
    return select(lattice.bcc != 0, transpose(fcc), fcc);
  }
};

/// Slip systems and then twin systems, in a cubic or hexagonal lattice.
class ListedSystems {
public:
  static constexpr int capacity = 60;
  static constexpr bool listed = true;
  using BySystem = Packs<capacity>;
  using Constant = BySystem;
  struct Lattice {
    Tensor rotation;
    Pack c11, c12, c44, c13, c33, c66;
  };
  struct Shared {
    std::vector<double> schmid;      ///< nine components for each system
    std::vector<double> parameters;  ///< [the law's parameter][system]; NaN for the common value
    std::vector<double> interaction; ///< [system][system]
    std::vector<double> back_modulus, back_recall; ///< for each system, or for none
    std::vector<double> twin_shear;                ///< for each twin system
    std::vector<double> twin_hardening; ///< of slip by twins, of twins by slip, and by twins
    bool cubic;
    int count;
    explicit Shared(ConstantLists lists)
        : schmid(lists.next(std::size_t{9} * capacity)), parameters(lists.next()),
          interaction(lists.next()), back_modulus(lists.next()), back_recall(lists.next()),
          twin_shear(lists.next()), twin_hardening(lists.next()), cubic(lists.next().at(0) != 0),
          count(static_cast<int>(schmid.size() / 9)) {}
    [[nodiscard]] int state_size() const {
      return 9 + (back_modulus.empty() ? 3 : 4) * count + (twin_shear.empty() ? 0 : 1);
    }
  };

  ListedSystems(const Lattice& lattice_, const Shared& shared_)
      : lattice(lattice_), shared(shared_) {}

  [[nodiscard]] int count() const { return shared.count; }
  [[nodiscard]] int constants() const { return count(); }
  [[nodiscard]] int first_twin() const {
    return count() - static_cast<int>(shared.twin_shear.size());
  }
  [[nodiscard]] Pack parameter(int number, int s, Pack common) const {
    const double own = shared.parameters[number * count() + s];
    return std::isnan(own) ? common : splat(own);
  }

  /// How slip on u counts for s: as the matrix says, and `rest` times what that lacks of 1.
  [[nodiscard]] Pack weight(int s, int u, Pack own, Pack rest) const {
    return rest + (own - rest) * shared.interaction[s * count() + u];
  }
  /// The sum of those weights times a value on each slip system.
  [[nodiscard]] Pack weighted(int s, const Pack* values, Pack own, Pack rest) const {
    Pack total{};
    for (int u = 0; u < first_twin(); ++u) total += weight(s, u, own, rest) * values[u];
    return total;
  }

  [[nodiscard]] VOXMECH_INLINE Symmetric elastic(const Symmetric& e) const {
    const Lattice& c = lattice;
    return {c.c11 * e(0, 0) + c.c12 * e(1, 1) + c.c13 * e(2, 2),
            c.c12 * e(0, 0) + c.c11 * e(1, 1) + c.c13 * e(2, 2),
            c.c13 * (e(0, 0) + e(1, 1)) + c.c33 * e(2, 2),
            2 * c.c44 * e(1, 2),
            2 * c.c44 * e(0, 2),
            2 * c.c66 * e(0, 1)};
  }
  [[nodiscard]] VOXMECH_INLINE Tensor schmid(int s) const {
    return tensor_of(VOXMECH_EACH(splat(shared.schmid[9 * s + 3 * i + j])));
  }
  [[nodiscard]] Tensor total(const BySystem& slip) const {
    Tensor flow{};
    for (int s = 0; s < count(); ++s) flow = flow + slip[s] * schmid(s);
    return flow;
  }
  [[nodiscard]] BySystem resolve(const Tensor& mandel) const {
    BySystem tau;
    for (int s = 0; s < count(); ++s) tau[s] = contract(mandel, schmid(s));
    return tau;
  }

  const Lattice& lattice;
  const Shared& shared;
};

} // namespace voxmech
