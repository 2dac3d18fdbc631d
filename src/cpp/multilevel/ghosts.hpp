// Aggregates are numbered rank by rank. A ghost is a copy of one that another rank owns.
#pragma once

#include <mpi.h>

#include <span>

#include "multilevel/motion.hpp"

namespace voxmech {

struct Ownership {
  /// Collective.
  Ownership(MPI_Comm comm, Index count);

  [[nodiscard]] Index first() const { return starts[rank]; }
  [[nodiscard]] Index count() const { return starts[rank + 1] - starts[rank]; }
  [[nodiscard]] Index total() const { return starts.back(); }
  [[nodiscard]] int ranks() const { return static_cast<int>(starts.size()) - 1; }
  [[nodiscard]] bool owns(Index id) const { return first() <= id && id < starts[rank + 1]; }
  [[nodiscard]] int owner(Index id) const {
    return static_cast<int>(std::ranges::upper_bound(starts, id) - starts.begin()) - 1;
  }

  MPI_Comm comm;
  int rank = 0;
  std::vector<Index> starts;
};

/// Sends each rank its list, and returns what each has sent to this one. Collective.
template <class T>
std::vector<std::vector<T>> deliver(MPI_Comm comm, const std::vector<std::vector<T>>& lists) {
  std::vector<int> sent;
  sent.reserve(lists.size());
  for (const auto& list : lists) sent.push_back(static_cast<int>(list.size()));
  std::vector<int> expected(sent.size());
  MPI_Alltoall(sent.data(), 1, MPI_INT, expected.data(), 1, MPI_INT, comm);
  MPI_Datatype item = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(sizeof(T), MPI_BYTE, &item);
  MPI_Type_commit(&item);
  std::vector<std::vector<T>> received(lists.size());
  std::vector<MPI_Request> requests;
  requests.reserve(2 * lists.size());
  for (int rank = 0; rank < std::ssize(lists); ++rank) {
    received[rank].resize(expected[rank]);
    if (expected[rank] > 0)
      MPI_Irecv(received[rank].data(), expected[rank], item, rank, 1, comm,
                &requests.emplace_back());
    if (sent[rank] > 0)
      MPI_Isend(lists[rank].data(), sent[rank], item, rank, 1, comm, &requests.emplace_back());
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  MPI_Type_free(&item);
  return received;
}

/// In a rank's vectors, its own aggregates come first and then its ghosts.
class Ghosts {
public:
  /// `ids` may be in any order and repeat. Collective.
  Ghosts(Ownership ownership, std::vector<Index> ids);

  [[nodiscard]] const Ownership& ownership() const { return ownership_; }
  [[nodiscard]] Index size() const { return ownership_.count() + std::ssize(ids_); }
  [[nodiscard]] Index local(Index id) const;
  [[nodiscard]] Index global(Index local) const {
    return local < ownership_.count() ? ownership_.first() + local
                                      : ids_[local - ownership_.count()];
  }

  /// Copies the owners' values to the ghosts. Collective.
  void fill(Motions& values) const { exchange(values, false); }
  /// Adds the ghosts' values to their owners'. Collective.
  void fold(Motions& values) const { exchange(values, true); }

private:
  void exchange(Motions& values, bool fold) const;

  struct Peer {
    int rank;
    Range range; ///< of the ghosts, or of `shared_`
  };
  Ownership ownership_;
  std::vector<Index> ids_;    ///< of the ghosts, rising
  std::vector<Index> shared_; ///< the own aggregates that are ghosts elsewhere
  std::vector<Peer> owners_, users_;
  mutable Motions buffer_;
  mutable std::vector<MPI_Request> requests_;
};

} // namespace voxmech
