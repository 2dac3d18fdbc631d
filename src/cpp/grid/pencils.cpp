#include "grid/pencils.hpp"

#include <climits>
#include <stdexcept>

#include "grid/profile.hpp"

namespace voxmech {

bool mpi_is_running() {
  int finalized = 0;
  MPI_Finalized(&finalized);
  return finalized == 0;
}

Pencils::Pencils(MPI_Comm comm, Shape shape, std::vector<Index> y_cuts, std::vector<Index> z_cuts)
    : shape_(shape), cuts_{std::vector<Index>{0, shape[0]}, std::move(y_cuts), std::move(z_cuts)} {
  for (int axis = 0; axis < 3; ++axis) {
    const auto& cuts = cuts_[axis];
    if (shape[axis] < 1 || cuts.size() < 2 || cuts.front() != 0 || cuts.back() != shape[axis] ||
        !std::is_sorted(cuts.begin(), cuts.end())) {
      throw std::invalid_argument("the cuts must rise from 0 to the grid's shape");
    }
  }
  // MPI counts are ints. Messages are counted in planes, so only a plane has to fit in one.
  if (3 * (shape[0] + 1) * (std::max(shape[1], shape[2]) + 1) > INT_MAX) {
    throw std::invalid_argument("one plane of this grid has more than 2^31 unknowns");
  }
  int ranks = 0;
  MPI_Comm_size(comm, &ranks);
  if (ranks != size()) throw std::invalid_argument("the cuts must make one pencil per rank");
  MPI_Comm_dup(comm, &comm_);
  MPI_Comm_rank(comm_, &rank_);
}

Pencils::~Pencils() {
  if (mpi_is_running()) MPI_Comm_free(&comm_);
}

int Pencils::part(int axis, int rank) const {
  return std::array{0, rank % parts(1), rank / parts(1)}[axis];
}

Range Pencils::range(int axis, int part) const {
  return {cuts_[axis][part], cuts_[axis][part + 1]};
}

Box Pencils::voxels(int rank) const {
  return {range(0, 0), range(1, part(1, rank)), range(2, part(2, rank))};
}

Box Pencils::owned_nodes(int rank) const {
  const auto nodes = [&](int axis) {
    Range r = range(axis, part(axis, rank));
    if (r.size() > 0 && r.end == shape_[axis]) ++r.end;
    return r;
  };
  return {nodes(0), nodes(1), nodes(2)};
}

int Pencils::neighbour(int axis, int direction) const {
  const int mine = part(axis, rank_);
  int other = mine;
  do {
    other = (other + direction + parts(axis)) % parts(axis);
  } while (range(axis, other).size() == 0);
  return rank_ + (other - mine) * (axis == 1 ? 1 : parts(1));
}

void Pencils::sum(std::span<double> values) const {
  if (size() == 1) return;
  const Timer timer(Phase::communication);
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_SUM,
                comm_);
}

} // namespace voxmech
