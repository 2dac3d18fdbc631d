#include "grid/halo.hpp"

#include "grid/profile.hpp"

namespace voxmech {
namespace {

enum class Flow : std::uint8_t { fill, sum, largest };

template <class T> T merged(Flow flow, T own, T incoming) {
  return flow == Flow::fill  ? incoming
         : flow == Flow::sum ? own + incoming
                             : std::max(own, incoming);
}

/// Calls `visit` on the first node of each x row in the lower or upper layer across y or z.
template <class T, class Visit>
void each_row(const Grid& grid, FieldOf<T>& field, int axis, bool upper, int c, Visit visit) {
  const Index last = (axis == 1 ? grid.voxels.y : grid.voxels.z).size();
  const Index across = axis == 1 ? grid.row : grid.plane;
  const Index along = axis == 1 ? grid.plane : grid.row;
  const Index rows = (axis == 1 ? grid.nodes.z : grid.nodes.y).size();
  T* values = field.values.data() + c * grid.component;
  for (Index r = 0; r < rows; ++r)
    visit(values + grid.slot((upper ? last * across : 0) + r * along));
}

/// Sends the lower layer down to be copied, or the upper layer up to be added.
template <class T> void exchange(const Grid& grid, FieldOf<T>& field, int axis, Flow flow) {
  const bool fold = flow != Flow::fill;
  const Pencils& pencils = *grid.pencils;
  const Range mine = axis == 1 ? grid.voxels.y : grid.voxels.z;
  const auto joined = [&](int c, bool upper) {
    return grid.periodic(c, axis) || (upper ? mine.end < pencils.shape()[axis] : mine.begin > 0);
  };
  const Index layer = grid.row * (axis == 1 ? grid.nodes.z : grid.nodes.y).size();
  static thread_local std::vector<T> sent;
  static thread_local std::vector<T> received;
  sent.clear();
  Index expected = 0;
  for (int c = 0; c < grid.components; ++c) {
    if (joined(c, !fold)) expected += layer;
    if (!joined(c, fold)) continue;
    each_row(grid, field, axis, fold, c, [&](T* row) {
      sent.insert(sent.end(), row, row + grid.row);
      if (fold) std::fill_n(row, grid.row, T{0});
    });
  }
  const int to = pencils.neighbour(axis, fold ? 1 : -1);
  const int from = pencils.neighbour(axis, fold ? -1 : 1);
  const T* incoming = sent.data();
  if (to != pencils.rank()) {
    const Timer timer(Phase::communication);
    MPI_Datatype type = sizeof(T) == 4 ? MPI_FLOAT : MPI_DOUBLE;
    received.resize(expected);
    MPI_Sendrecv(sent.data(), static_cast<int>(sent.size()), type,
                 sent.empty() ? MPI_PROC_NULL : to, 0, received.data(), static_cast<int>(expected),
                 type, expected == 0 ? MPI_PROC_NULL : from, 0, pencils.comm(), MPI_STATUS_IGNORE);
    if (!sent.empty()) profile.halos.add(static_cast<Index>(sent.size() * sizeof(T)));
    incoming = received.data();
  }
  for (int c = 0; c < grid.components; ++c) {
    if (!joined(c, !fold)) continue;
    each_row(grid, field, axis, !fold, c, [&](T* row) {
      for (Index x = 0; x < grid.row; ++x) row[x] = merged(flow, row[x], incoming[x]);
      incoming += grid.row;
    });
  }
}

template <class T> void wrap_x(const Grid& grid, FieldOf<T>& field, Flow flow) {
  const bool fold = flow != Flow::fill;
  for (int c = 0; c < grid.components; ++c) {
    if (!grid.periodic(c, 0)) continue;
    T* values = field.values.data() + c * grid.component;
    for (Index z = 0; z < grid.nodes.z.size(); ++z) {
      for (Index y = 0; y < grid.nodes.y.size(); ++y) {
        T& first = values[grid.slot(0, y, z)];
        T& last = values[grid.slot(grid.row - 1, y, z)];
        first = merged(flow, first, flow == Flow::fill ? first : last);
        last = fold ? 0 : first;
      }
    }
  }
}

/// Each layer includes the halo of the other axes, so edges and corners need no message.
template <class T> void update(const Grid& grid, FieldOf<T>& field, Flow flow) {
  if (grid.voxels.size() == 0) return;
  const Timer timer(Phase::stencil);
  wrap_x(grid, field, flow);
  exchange(grid, field, 1, flow);
  exchange(grid, field, 2, flow);
}

} // namespace

template <class T> void fill_halo(const Grid& grid, FieldOf<T>& displacement) {
  update(grid, displacement, Flow::fill);
}

template <class T> void fold_halo(const Grid& grid, FieldOf<T>& force) {
  update(grid, force, Flow::sum);
}

template void fill_halo(const Grid&, Field&);
template void fill_halo(const Grid&, SingleField&);
template void fold_halo(const Grid&, Field&);
template void fold_halo(const Grid&, SingleField&);

void share_largest(const Grid& grid, Field& marks) {
  update(grid, marks, Flow::largest);
  update(grid, marks, Flow::fill);
}

} // namespace voxmech
