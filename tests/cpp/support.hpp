// What the test cases share: seeded data, the ways to cut a grid, and comparisons.
#pragma once

#include <doctest/doctest.h>

#include <cmath>
#include <functional>
#include <map>
#include <string>

#include "derivatives/derivatives.hpp"
#include "derivatives/indexing.hpp"

namespace voxmech {

using Values = std::vector<double>;
using SharedPencils = std::shared_ptr<const Pencils>;

inline constexpr std::array<double, 3> spacing{0.7, 1.3, 0.9};
inline constexpr std::array schemes{Scheme::hex1, Scheme::tetra2};
/// Those that are a law at some points and nothing else.
inline constexpr std::array point_schemes{Scheme::hex1, Scheme::tetra2, Scheme::hex8};

/// A number in [-1, 1) that depends on its arguments alone, so that all ranks agree on it.
double noise(Index seed, Index x = 0, Index y = 0, Index z = 0);
/// Likewise, an integer from 0 to `count` - 1.
Index pick(Index count, Index seed, Index draw);

/// Number 0 to 124 of the ways to extend a component.
Faces faces_of(Index number);
/// The same for x, with the other components continued as the C0 operator needs.
Extensions normal_mixed(Index number);
/// One of the 5^9.
Extensions any_extensions(Index seed);

/// For each factorisation of the rank count, even cuts and random ones, which leave ranks empty.
std::vector<SharedPencils> all_cuts(Shape shape, MPI_Comm comm = MPI_COMM_WORLD);
/// Visits the numbers below 125, on a few shapes and all their cuts in turn. One rank takes each
/// number on a full grid and a sample on thin ones; several ranks take a sample.
void each_extension(const std::function<void(const SharedPencils&, Index number)>& visit);

/// Calls `visit(component, x, y, z, offset in a field)` for this rank's unknowns.
void each_unknown(const Grid& grid,
                  const std::function<void(int, Index, Index, Index, Index)>& visit);
/// Noise at the unknowns, with the halo filled.
Field random_displacement(const Grid& grid, Index seed, double amplitude = 1);
Values unknowns_of(const Grid& grid, const Field& field);

inline std::map<std::string, double> largest_errors;
/// Checks that no value is further than `tolerance` times `scale` from the expected one.
void check_close(const std::string& name, const Values& actual, const Values& expected,
                 double tolerance, double scale = 1);
/// The largest magnitude on any rank.
double largest(const Values& values, MPI_Comm comm = MPI_COMM_WORLD);

} // namespace voxmech
