// Solving a linear system over the slip systems, lane by lane.
#pragma once

#include "laws/crystal.hpp"

namespace voxmech {

/// LU factors in place, with the pivots inverted. A negative pivot belongs to a combination of
/// systems that is unstable; flipping its sign makes Newton's method leave it instead of seek it.
inline void factorise(SystemMatrix<CubicSystems>& m, const CubicSystems& /*systems*/) {
  constexpr int systems = CubicSystems::capacity;
  VOXMECH_UNROLL
  for (int i = 0; i < systems; ++i) {
    CubicSystems::BySystem row; // in registers
    VOXMECH_UNROLL
    for (int j = 0; j < systems; ++j) row[j] = m.row[i][j];
    VOXMECH_UNROLL
    for (int k = 0; k < i; ++k) {
      row[k] *= m.row[k][k];
      VOXMECH_UNROLL
      for (int j = k + 1; j < systems; ++j) row[j] -= row[k] * m.row[k][j];
    }
    row[i] = 1 / max(abs(row[i]), splat(1e-12));
    VOXMECH_UNROLL
    for (int j = 0; j < systems; ++j) m.row[i][j] = row[j];
  }
}

inline CubicSystems::BySystem solve(const SystemMatrix<CubicSystems>& m,
                                    const CubicSystems& /*systems*/, CubicSystems::BySystem x) {
  constexpr int systems = CubicSystems::capacity;
  VOXMECH_UNROLL
  for (int k = 0; k < systems; ++k) {
    VOXMECH_UNROLL
    for (int i = k + 1; i < systems; ++i) x[i] -= m.row[i][k] * x[k];
  }
  VOXMECH_UNROLL
  for (int k = systems - 1; k >= 0; --k) {
    x[k] *= m.row[k][k];
    VOXMECH_UNROLL
    for (int i = 0; i < k; ++i) x[i] -= m.row[i][k] * x[k];
  }
  return x;
}

/// Likewise for a count that is not known in advance, by sums that stay in registers.
inline void factorise(SystemMatrix<ListedSystems>& m, const ListedSystems& systems) {
  for (int i = 0; i < systems.count(); ++i) {
    auto& row = m.row[i];
    for (int j = 0; j < systems.count(); ++j) {
      Pack sums[2] = {row[j], Pack{}};
      const int end = std::min(i, j);
      for (int k = 1; k < end; k += 2) {
        sums[0] -= row[k - 1] * m.row[k - 1][j];
        sums[1] -= row[k] * m.row[k][j];
      }
      if (end % 2 != 0) sums[1] -= row[end - 1] * m.row[end - 1][j];
      row[j] = j < i ? (sums[0] + sums[1]) * m.row[j][j] : sums[0] + sums[1];
    }
    row[i] = 1 / max(abs(row[i]), splat(1e-12));
  }
}

inline ListedSystems::BySystem solve(const SystemMatrix<ListedSystems>& m,
                                     const ListedSystems& systems,
                                     const ListedSystems::BySystem& given) {
  ListedSystems::BySystem x;
  for (int i = 0; i < systems.count(); ++i) {
    Pack sum = given[i];
    for (int k = 0; k < i; ++k) sum -= m.row[i][k] * x[k];
    x[i] = sum;
  }
  for (int i = systems.count() - 1; i >= 0; --i) {
    Pack sum = x[i];
    for (int k = systems.count() - 1; k > i; --k) sum -= m.row[i][k] * x[k];
    x[i] = sum * m.row[i][i];
  }
  return x;
}

} // namespace voxmech
