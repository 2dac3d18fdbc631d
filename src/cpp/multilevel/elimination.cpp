#include "multilevel/elimination.hpp"

#include <optional>
#include <set>

namespace voxmech {
namespace {

using Row = std::vector<std::int32_t>;

/// The order of least degree, and each aggregate's neighbours at its turn, by rising id.
struct Pattern {
  Row order;
  std::vector<Row> neighbours;
};

std::optional<Pattern> find_pattern(const Matrix& matrix, Index most_links) {
  std::vector<Row> rows(matrix.size());
  for (std::int32_t i = 0; i < matrix.size(); ++i) {
    for (Index k = matrix.starts[i] + 1; k < matrix.starts[i + 1]; ++k) {
      rows[i].push_back(matrix.columns[k]);
      rows[matrix.columns[k]].push_back(i);
    }
  }
  std::set<std::pair<std::size_t, std::int32_t>> waiting;
  for (std::int32_t i = 0; i < matrix.size(); ++i) {
    std::ranges::sort(rows[i]);
    waiting.emplace(rows[i].size(), i);
  }
  Row order;
  Row joined;
  for (Index links = matrix.starts.back(); !waiting.empty();) {
    const std::int32_t i = order.emplace_back(waiting.extract(waiting.begin()).value().second);
    Index ends = 0; // of new links
    for (const std::int32_t j : rows[i]) {
      joined.clear();
      std::ranges::set_union(rows[i], rows[j], std::back_inserter(joined));
      std::erase_if(joined, [&](std::int32_t k) { return k == i || k == j; });
      ends += std::ssize(joined) + 1 - std::ssize(rows[j]);
      waiting.erase({rows[j].size(), j});
      waiting.emplace(joined.size(), j);
      rows[j] = joined;
    }
    links += ends / 2;
    if (links > most_links) return {};
  }
  return Pattern{std::move(order), std::move(rows)};
}

/// The matrix as (1 + W') D (1 + W), with the rows of W in the order of elimination.
class Elimination final : public LevelSolver {
public:
  Elimination(const Matrix& matrix, Pattern pattern) : order_(std::move(pattern.order)) {
    Row turn(order_.size());
    for (std::int32_t n = 0; n < std::ssize(order_); ++n) turn[order_[n]] = n;
    for (const std::int32_t i : order_) {
      Row& row = pattern.neighbours[i];
      std::ranges::sort(row, {}, [&](std::int32_t j) { return turn[j]; });
      columns_.insert(columns_.end(), row.begin(), row.end());
      starts_.push_back(std::ssize(columns_));
      inverses_.push_back(matrix.diagonal(i));
    }
    std::vector<Block> upper(columns_.size());
    for (std::int32_t i = 0; i < matrix.size(); ++i) {
      for (Index k = matrix.starts[i] + 1; k < matrix.starts[i + 1]; ++k) {
        const std::int32_t j = matrix.columns[k];
        const Block block = expanded(matrix.links[k]);
        const bool first = turn[i] < turn[j];
        upper[find(starts_[turn[first ? i : j]], first ? j : i)] =
            first ? block : block.transposed();
      }
    }
    links_.resize(columns_.size() + 1);
    for (Index n = 0; n < std::ssize(order_); ++n) {
      inverses_[n] = inverses_[n].inverse();
      for (Index k = starts_[n]; k < starts_[n + 1]; ++k) {
        const Block weights = inverses_[n] * upper[k];
        add_to(links_[k], weights);
        const Block left = weights.transposed();
        const std::int32_t row = turn[columns_[k]];
        inverses_[row].add(-1, left * upper[k]);
        for (Index m = k + 1, at = starts_[row]; m < starts_[n + 1]; ++m)
          upper[at = find(at, columns_[m])].add(-1, left * upper[m]);
      }
    }
  }

  void solve(Motions& values) override {
    for (Index n = 0; n < std::ssize(order_); ++n) {
      const Block own = spread(-1, values[order_[n]]);
      for (Index k = starts_[n]; k < starts_[n + 1]; ++k) push(links_[k], own, values[columns_[k]]);
    }
    for (Index n = std::ssize(order_) - 1; n >= 0; --n) {
      Pull pull;
      for (Index k = starts_[n + 1] - 1; k >= starts_[n]; --k)
        pull.add(links_[k], values[columns_[k]]);
      Motion& value = values[order_[n]];
      value = inverses_[n].times(value);
      value.add(-1, pull.total());
    }
  }

private:
  [[nodiscard]] Index find(Index from, std::int32_t column) const {
    while (columns_[from] != column) ++from;
    return from;
  }

  Row order_, columns_;
  std::vector<Index> starts_{0};
  std::vector<Link> links_;
  std::vector<Block> inverses_;
};

} // namespace

std::unique_ptr<LevelSolver> eliminate(const Matrix& matrix, Index most_links) {
  if (matrix.starts.back() > most_links) return nullptr;
  auto pattern = find_pattern(matrix, most_links);
  return pattern ? std::make_unique<Elimination>(matrix, std::move(*pattern)) : nullptr;
}

} // namespace voxmech
