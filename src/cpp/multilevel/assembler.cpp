#include "multilevel/assembler.hpp"

#include <numeric>

namespace voxmech {
namespace {

/// The diagonal grows by this share, so that no free motion turns negative as the links are
/// rounded.
constexpr double rounding = 3e-7;
/// Room for the links of most rows. What is not used is never touched, and so costs no memory.
constexpr Index usual_links = 15;

struct Entry {
  Index row, column;
  Block block;
};

} // namespace

Assembler::Assembler(Ownership ownership)
    : ownership_(std::move(ownership)), diagonals_(ownership_.count()),
      columns_(ownership_.count()), next_(ownership_.count(), -1) {
  links_.reserve(usual_links * ownership_.count());
  links_.resize(ownership_.count());
  std::iota(columns_.begin(), columns_.end(), 0);
}

void Assembler::add(Index i, Index j, const Block& block) {
  if (i > j) {
    add(j, i, block.transposed());
  } else if (!ownership_.owns(i) || !ownership_.owns(j)) {
    foreign_[{i, j}].add(1, block);
  } else if (i == j) {
    diagonals_[i - ownership_.first()].add(1, block);
  } else {
    add_link(i - ownership_.first(), j - ownership_.first(), block);
  }
}

void Assembler::add_link(Index row, Index column, const Block& block) {
  Index k = row;
  while (columns_[k] != column && next_[k] >= 0) k = next_[k];
  if (columns_[k] != column) {
    k = next_[k] = std::ssize(links_);
    links_.emplace_back();
    columns_.push_back(static_cast<std::int32_t>(column));
    next_.push_back(-1);
  }
  add_to(links_[k], block);
}

Assembler::Pairs Assembler::received() const {
  std::vector<std::vector<Entry>> lists(ownership_.ranks());
  for (const auto& [ids, block] : foreign_) {
    const auto [i, j] = ids;
    lists[ownership_.owner(i)].push_back({i, j, block});
    if (ownership_.owner(j) != ownership_.owner(i))
      lists[ownership_.owner(j)].push_back({j, i, block.transposed()});
  }
  Pairs pairs;
  for (const auto& list : deliver(ownership_.comm, lists)) {
    for (const Entry& entry : list) pairs[{entry.row, entry.column}].add(1, entry.block);
  }
  return pairs;
}

Matrix Assembler::finish() && {
  const Pairs pairs = received();
  std::vector<Index> others;
  for (const auto& [ids, block] : pairs) {
    if (!ownership_.owns(ids.second)) others.push_back(ids.second);
  }
  Ghosts ghosts(ownership_, std::move(others));
  for (const auto& [ids, block] : pairs) {
    if (ids.first == ids.second) {
      add(ids.first, ids.second, block);
    } else {
      add_link(ghosts.local(ids.first), ghosts.local(ids.second), block);
    }
  }

  // Each link's successor is replaced by its place in the order of the rows, and it is moved there.
  std::vector<Index> starts{0};
  for (Index i = 0, place = 0; i < ownership_.count(); ++i) {
    const Motion* rows = diagonals_[i].rows;
    for (int n = 0; n < 36; ++n) {
      const double entry = (rows[n / 6][n % 6] + rows[n % 6][n / 6]) / 2;
      links_[i][n] = static_cast<float>(entry + (n % 7 == 0 ? rounding * std::abs(entry) : 0));
    }
    for (Index k = i; k >= 0;) k = std::exchange(next_[k], place++);
    starts.push_back(place);
  }
  for (Index k = 0; k < std::ssize(links_); ++k) {
    for (Index to = next_[k]; to != k; to = next_[k]) {
      std::swap(links_[k], links_[to]);
      std::swap(columns_[k], columns_[to]);
      std::swap(next_[k], next_[to]);
    }
  }
  links_.emplace_back();
  return {std::move(ghosts), std::move(starts), std::move(columns_), std::move(links_), {}};
}

} // namespace voxmech
