#include "multilevel/coarsening.hpp"

#include "multilevel/assembler.hpp"

namespace voxmech {
namespace {

using Member = Coarsening::Member;

constexpr double usual_loss = 30; ///< it is raised only to reach the least reduction
constexpr double hopeless_loss = 1e9;
constexpr double wanted_reduction = 3.5;
constexpr double least_reduction = 1.4;
constexpr double sliver = 0.3; ///< of its neighbour's stiffness

/// From a force and moment about a member's centre to those about its parent's.
VOXMECH_INLINE Motion about_parent(Motion force, const Point3& lever) {
  for (int c = 0; c < 3; ++c)
    force[3 + c] +=
        lever[(c + 1) % 3] * force[(c + 2) % 3] - lever[(c + 2) % 3] * force[(c + 1) % 3];
  return force;
}

/// A block for the parents' motions, from the levers of its row's and its column's member.
Block about_parents(Block block, const Point3& row, const Point3& column) {
  for (Motion& values : block.rows) values = about_parent(values, column);
  for (int c = 0; c < 3; ++c) {
    block.rows[3 + c].add(row[(c + 1) % 3], block.rows[(c + 2) % 3]);
    block.rows[3 + c].add(-row[(c + 2) % 3], block.rows[(c + 1) % 3]);
  }
  return block;
}

Point3 operator-(const Point3& a, const Point3& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}

double translation(const Block& block) {
  return block.rows[0][0] + block.rows[1][1] + block.rows[2][2];
}

struct Pair {
  std::int32_t a, b;
  float loss;
};

/// What the sweeps lose if two aggregates move as one: the largest ratio, over their relative
/// motions, of the diagonals in series to the stiffness of their link. It is large across a hinge,
/// a thin neck or soft matter. All blocks are about one point.
double loss(const Block& a, const Block& b, const Block& link) {
  Block both = a;
  both.add(1, b);
  Block series = a * (both.inverse() * b);
  Block joint{};
  joint.add(-1, link);
  for (int r = 0; r < 6; ++r) { // for the motions of a sliver that move none of its nodes
    const double least = 1e-5 * translation(series) * (r < 3 ? 0 : 1);
    series.rows[r][r] += least;
    joint.rows[r][r] += least;
  }
  const Block ratio = joint.inverse(false) * series;
  double squared = 0;
  for (int r = 0; r < 6; ++r) {
    for (int c = 0; c < 6; ++c) squared += ratio.rows[r][c] * ratio.rows[c][r];
  }
  return std::sqrt(std::abs(squared));
}

/// The pairs that lose less than `limit`, the best first. `diagonals` are those of the sweeps.
std::vector<Pair> good_pairs(const Level& level, const std::vector<Block>& diagonals,
                             double limit) {
  const Matrix& matrix = level.matrix;
  std::vector<Pair> pairs;
  for (std::int32_t i = 0; i < matrix.size(); ++i) {
    for (Index k = matrix.starts[i] + 1; k < matrix.starts[i + 1]; ++k) {
      const std::int32_t j = matrix.columns[k];
      if (j >= matrix.size()) continue;
      const Point3 apart = level.sites[j].place - level.sites[i].place;
      if (std::ranges::any_of(apart, [](double d) { return std::abs(d) > 0.501; })) continue;
      const Link& link = matrix.links[k];
      const double series = 1 / (1 / translation(diagonals[i]) + 1 / translation(diagonals[j]));
      if (series > -limit * (link[0] + link[7] + link[14]) / 2) continue;
      const Point3 lever = level.sites[j].position - level.sites[i].position;
      const double lost = loss(diagonals[i], about_parents(diagonals[j], lever, lever),
                               about_parents(expanded(link), {}, lever));
      if (lost <= limit) pairs.push_back({i, j, static_cast<float>(lost)});
    }
  }
  std::ranges::stable_sort(pairs, {}, &Pair::loss);
  return pairs;
}

/// Each aggregate's partner, or itself, or -1 if it has no links. A sliver that is left over
/// goes with the pair of its neighbour.
std::vector<std::int32_t> leaders(const Matrix& matrix, const std::vector<Block>& diagonals,
                                  const std::vector<Pair>& pairs) {
  std::vector<std::int32_t> leader(matrix.size(), -1);
  for (const auto& [a, b, lost] : pairs) {
    if (leader[a] < 0 && leader[b] < 0) leader[a] = leader[b] = a;
  }
  for (const auto& pair : pairs) {
    const auto [small, large] =
        leader[pair.a] < 0 ? std::pair{pair.a, pair.b} : std::pair{pair.b, pair.a};
    if (leader[small] < 0 && translation(diagonals[small]) < sliver * translation(diagonals[large]))
      leader[small] = leader[large];
  }
  for (std::int32_t i = 0; i < matrix.size(); ++i) {
    for (Index k = matrix.starts[i] + 1; k < matrix.starts[i + 1]; ++k) {
      for (const std::int32_t end : {i, matrix.columns[k]}) {
        if (end < matrix.size() && leader[end] < 0) leader[end] = end;
      }
    }
  }
  return leader;
}

Matrix galerkin(const Matrix& matrix, const std::vector<Member>& members, Index count) {
  const Ownership ownership(matrix.ghosts.ownership().comm, count);
  Motions shared(matrix.ghosts.size()); // the lever and the parent's id, so that ghosts get them
  for (Index i = 0; i < matrix.size(); ++i) {
    for (int a = 0; a < 3; ++a) shared[i][a] = members[i].lever[a];
    shared[i][3] = static_cast<double>(ownership.first() + members[i].parent);
  }
  matrix.ghosts.fill(shared);
  Assembler assembler(ownership);
  for (Index i = 0; i < matrix.size(); ++i) {
    for (Index k = matrix.starts[i]; k < matrix.starts[i + 1] && members[i].parent >= 0; ++k) {
      const Index j = matrix.columns[k];
      if (matrix.ghosts.global(j) < matrix.ghosts.global(i)) continue; // the other rank adds it
      const Motion& other = shared[j];
      assembler.add(static_cast<Index>(shared[i][3]), static_cast<Index>(other[3]),
                    about_parents(expanded(matrix.links[k]), members[i].lever,
                                  {other[0], other[1], other[2]}));
    }
  }
  return std::move(assembler).finish();
}

/// One round of pairs. `diagonals` become their sums. Collective.
Level paired(const Level& level, std::vector<Block>& diagonals, double limit,
             std::vector<Member>& members) {
  const Matrix& matrix = level.matrix;
  const auto leader = leaders(matrix, diagonals, good_pairs(level, diagonals, limit));
  members.assign(matrix.size(), {-1, {}});
  std::vector<Site> sites;
  for (Index i = 0; i < matrix.size(); ++i) {
    if (leader[i] != i) continue;
    members[i].parent = static_cast<std::int32_t>(sites.size());
    sites.push_back(level.sites[i]);
  }
  std::vector<double> counts(sites.size());
  for (Index i = 0; i < matrix.size(); ++i) {
    if (leader[i] < 0) continue;
    const std::int32_t parent = members[i].parent = members[leader[i]].parent;
    Point3& mean = sites[parent].position;
    ++counts[parent];
    for (int a = 0; a < 3; ++a) mean[a] += (level.sites[i].position[a] - mean[a]) / counts[parent];
  }
  std::vector<Block> sums(sites.size());
  for (Index i = 0; i < matrix.size(); ++i) {
    auto& [parent, lever] = members[i];
    if (parent < 0) continue;
    lever = level.sites[i].position - sites[parent].position;
    sums[parent].add(1, about_parents(diagonals[i], lever, lever));
  }
  diagonals = std::move(sums);
  return {galerkin(matrix, members, std::ssize(sites)), std::move(sites)};
}

} // namespace

Level Coarsening::build(const Level& fine) {
  std::vector<Block> diagonals(fine.matrix.size());
  for (Index i = 0; i < fine.matrix.size(); ++i) diagonals[i] = fine.matrix.diagonal(i);
  double limit = usual_loss;
  Level level = paired(fine, diagonals, limit, members_);
  std::vector<Member> above;
  const auto reduction = [&] {
    return static_cast<double>(fine.total() + 1) / static_cast<double>(level.total() + 1);
  };
  for (Index before = fine.total(); level.total() > 0 && reduction() < wanted_reduction;) {
    if (8 * level.total() > 7 * before) { // few pairs are left
      if (reduction() >= least_reduction || limit > hopeless_loss) break;
      limit *= 3;
    }
    before = level.total();
    level = paired(level, diagonals, limit, above);
    for (auto& [parent, lever] : members_) {
      if (parent < 0) continue;
      for (int a = 0; a < 3; ++a) lever[a] += above[parent].lever[a];
      parent = above[parent].parent;
    }
  }
  count_ = level.matrix.size();
  return level;
}

void Coarsening::restrict_to(const Motions& fine, Motions& coarse) const {
  coarse.assign(count_, Motion{});
  for (std::size_t i = 0; i < members_.size(); ++i) {
    const auto& [parent, lever] = members_[i];
    if (parent >= 0) coarse[parent].add(1, about_parent(fine[i], lever));
  }
}

void Coarsening::add_prolonged(const Motions& coarse, Motions& fine) const {
  for (std::size_t i = 0; i < members_.size(); ++i) {
    const auto& [parent, lever] = members_[i];
    if (parent < 0) continue;
    Motion motion = coarse[parent];
    for (int c = 0; c < 3; ++c) motion[c] = moved(coarse[parent], lever, c);
    fine[i].add(1, motion);
  }
}

} // namespace voxmech
