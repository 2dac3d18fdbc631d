// How the grid is shared among the ranks: pencils along x, cut in y and z.
#pragma once

#include <mpi.h>

#include <span>
#include <vector>

#include "grid/box.hpp"

namespace voxmech {

/// Whether MPI objects can still be freed. Python may drop ours after MPI_Finalize.
bool mpi_is_running();

class Pencils {
public:
  /// The cuts are non-decreasing voxel indices from 0 to the shape; equal ones make empty ranks.
  /// Rank r takes part r % parts(1) in y and part r / parts(1) in z. Collective.
  Pencils(MPI_Comm comm, Shape shape, std::vector<Index> y_cuts, std::vector<Index> z_cuts);
  ~Pencils();
  Pencils(const Pencils&) = delete;
  Pencils& operator=(const Pencils&) = delete;

  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return parts(1) * parts(2); }
  [[nodiscard]] const Shape& shape() const { return shape_; }
  [[nodiscard]] int parts(int axis) const { return static_cast<int>(cuts_[axis].size()) - 1; }
  [[nodiscard]] int part(int axis, int rank) const;

  [[nodiscard]] Box voxels(int rank) const;
  /// The lower corner of each voxel, and the nodes on the grid's upper faces.
  [[nodiscard]] Box owned_nodes(int rank) const;

  /// The next rank that has voxels, up (+1) or down (-1) the y or z axis, wrapping around.
  [[nodiscard]] int neighbour(int axis, int direction) const;

  /// Sums over the ranks, in place.
  void sum(std::span<double> values) const;

private:
  [[nodiscard]] Range range(int axis, int part) const;

  MPI_Comm comm_ = MPI_COMM_NULL;
  int rank_ = 0;
  Shape shape_;
  std::array<std::vector<Index>, 3> cuts_;
};

} // namespace voxmech
