// The vector work of the solvers. Products are collective.
#pragma once

#include "grid/grid.hpp"

namespace voxmech {

/// out = the sum of weight * field. `out` may be one of the fields.
void combine(Field& out, const std::vector<std::pair<double, const Field*>>& terms);

/// The work of a force on a displacement.
double work(const Grid& grid, const Field& force, const Field& displacement);

/// The product of two forces whose norm is the root mean square of h div P, with the error of
/// the mean stress added in quadrature. It has the unit of a stress, squared.
double force_product(const Grid& grid, const Field& a, const Field& b);

/// u += step p and r -= step q in one pass. Returns the new `force_product(r, r)`.
template <class T>
double advance(const Grid& grid, Field& u, Field& r, const FieldOf<T>& p, const FieldOf<T>& q,
               double step);

} // namespace voxmech
