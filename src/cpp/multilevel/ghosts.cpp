#include "multilevel/ghosts.hpp"

#include <numeric>

#include "grid/profile.hpp"

namespace voxmech {

Ownership::Ownership(MPI_Comm comm_, Index count) : comm(comm_) {
  int size = 0;
  MPI_Comm_size(comm, &size);
  MPI_Comm_rank(comm, &rank);
  starts.resize(size + 1);
  MPI_Allgather(&count, 1, MPI_INT64_T, &starts[1], 1, MPI_INT64_T, comm);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
}

Ghosts::Ghosts(Ownership ownership, std::vector<Index> ids)
    : ownership_(std::move(ownership)), ids_(std::move(ids)) {
  std::ranges::sort(ids_);
  ids_.erase(std::unique(ids_.begin(), ids_.end()), ids_.end());
  std::vector<std::vector<Index>> wanted(ownership_.ranks());
  for (const Index id : ids_) wanted[ownership_.owner(id)].push_back(id);
  const auto asked = deliver(ownership_.comm, wanted);
  Index at = ownership_.count();
  for (int rank = 0; rank < ownership_.ranks(); ++rank) {
    if (!wanted[rank].empty())
      owners_.push_back({rank, Range{0, std::ssize(wanted[rank])}.shifted(at)});
    if (!asked[rank].empty())
      users_.push_back({rank, Range{0, std::ssize(asked[rank])}.shifted(std::ssize(shared_))});
    at += std::ssize(wanted[rank]);
    for (const Index id : asked[rank]) shared_.push_back(id - ownership_.first());
  }
  buffer_.resize(shared_.size());
  requests_.resize(owners_.size() + users_.size());
}

Index Ghosts::local(Index id) const {
  if (ownership_.owns(id)) return id - ownership_.first();
  return ownership_.count() + (std::ranges::lower_bound(ids_, id) - ids_.begin());
}

void Ghosts::exchange(Motions& values, bool fold) const {
  if (requests_.empty()) return;
  const Timer timer(Phase::communication);
  for (std::size_t k = 0; k < shared_.size() && !fold; ++k) buffer_[k] = values[shared_[k]];
  MPI_Request* request = requests_.data();
  const auto post = [&](const std::vector<Peer>& peers, Motions& data, bool send) {
    for (const auto& [rank, range] : peers) {
      const auto bytes = static_cast<int>(range.size() * sizeof(Motion));
      if (send) {
        MPI_Isend(&data[range.begin], bytes, MPI_BYTE, rank, 2, ownership_.comm, request++);
      } else {
        MPI_Irecv(&data[range.begin], bytes, MPI_BYTE, rank, 2, ownership_.comm, request++);
      }
    }
  };
  post(owners_, values, fold);
  post(users_, buffer_, !fold);
  MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
  for (std::size_t k = 0; k < shared_.size() && fold; ++k) values[shared_[k]].add(1, buffer_[k]);
}

} // namespace voxmech
