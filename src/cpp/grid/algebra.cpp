#include "grid/algebra.hpp"

#include <numeric>

#include "grid/profile.hpp"
#include "simd/pack.hpp"

namespace voxmech {
namespace {

double macro_product(const Field& a, const Field& b) {
  return std::inner_product(a.macro.begin(), a.macro.end(), b.macro.begin(), 0.0);
}

/// The force product of a and b. `product(offset)` gives a pack of it, and may first change them.
template <class Product>
double weighted_sum(const Grid& grid, const Field& a, const Field& b, Product product) {
  double total = 0;
  for (int c = 0; c < grid.components; ++c) {
    for (Index z = 0; z < grid.nodes.z.size(); ++z) {
      const Index first = c * grid.component + grid.first_slot(z);
      const Index end = c * grid.component + grid.first_slot(z + 1);
      Pack partial{};
      for (Index i = first; i < end; i += lanes) partial += product(i);
      double plane = sum(partial);
      grid.each_mirrored(c, {0, grid.nodes.y.size()}, [&](Index x, Index y, double factor) {
        const Index at = c * grid.component + grid.slot(x, y, z);
        plane += (factor - 1) * a.values[at] * b.values[at];
      });
      total += plane * grid.mirror_factor(c, 2, grid.nodes.z.begin + z);
    }
  }
  grid.pencils->sum({&total, 1});
  const double h = grid.length_scale();
  return (h * h * total + macro_product(a, b) / grid.voxel_count()) / grid.voxel_count();
}

} // namespace

void combine(Field& out, const std::vector<std::pair<double, const Field*>>& terms) {
  const Timer timer(Phase::vectors);
  std::array<double, 9> macro{};
  std::vector<std::pair<double, const double*>> sources;
  for (const auto& [weight, field] : terms) {
    for (int k = 0; k < 9; ++k) macro[k] += weight * field->macro[k];
    sources.emplace_back(weight, field->values.data());
  }
  out.macro = macro;
  double* to = out.values.data();
  const Index count = out.values.size();
  for (Index i = 0; i < count; i += lanes) {
    Pack total{};
    for (const auto& [weight, from] : sources) total += weight * load(from + i);
    store(to + i, total);
  }
}

double work(const Grid& grid, const Field& force, const Field& displacement) {
  const Timer timer(Phase::vectors);
  const double* f = force.values.data();
  const double* u = displacement.values.data();
  Pack partial{};
  for (Index i = 0; i < force.values.size(); i += lanes) partial += load(f + i) * load(u + i);
  double total = sum(partial);
  grid.pencils->sum({&total, 1});
  return total + macro_product(force, displacement);
}

double force_product(const Grid& grid, const Field& a, const Field& b) {
  const Timer timer(Phase::vectors);
  return weighted_sum(grid, a, b, [x = a.values.data(), y = b.values.data()](Index i) {
    return load(x + i) * load(y + i);
  });
}

template <class T>
double advance(const Grid& grid, Field& u, Field& r, const FieldOf<T>& p, const FieldOf<T>& q,
               double step) {
  const Timer timer(Phase::vectors);
  for (int k = 0; k < 9; ++k) {
    u.macro[k] += step * p.macro[k];
    r.macro[k] -= step * q.macro[k];
  }
  return weighted_sum(grid, r, r,
                      [step, us = u.values.data(), rs = r.values.data(), ps = p.values.data(),
                       qs = q.values.data()](Index i) {
                        const Pack force = load(rs + i) - step * load_pack(qs + i);
                        store(us + i, load(us + i) + step * load_pack(ps + i));
                        store(rs + i, force);
                        return force * force;
                      });
}

template double advance(const Grid&, Field&, Field&, const Field&, const Field&, double);
template double advance(const Grid&, Field&, Field&, const SingleField&, const SingleField&,
                        double);

} // namespace voxmech
