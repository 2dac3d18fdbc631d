#include "multilevel/matrix.hpp"

namespace voxmech {
namespace {

/// The upper triangle R for which R' R is this positive block.
Block root_of(Block block) {
  Block root{};
  for (int k = 0; k < 6; ++k) {
    if (!(block.rows[k][k] > 0)) continue;
    root.rows[k].add(1 / std::sqrt(block.rows[k][k]), block.rows[k]);
    for (int r = k + 1; r < 6; ++r) block.rows[r].add(-root.rows[k][r], root.rows[k]);
  }
  return root;
}

/// R' R times the force.
VOXMECH_INLINE Motion relaxed(const Link& root, const Motion& force) {
  Pull pull;
  pull.add(root, force);
  Motion out{};
  push(root, spread(1, pull.total()), out);
  return out;
}

} // namespace

void Matrix::prepare_sweeps() {
  roots.assign(size() + 1, Link{});
  for (Index i = 0; i < size(); ++i) add_to(roots[i], root_of(diagonal(i).inverse()));
  if (ghosts.ownership().ranks() == 1) return;

  // The ranks sweep at once, which converges if twice the diagonal outweighs the links between
  // them.
  std::vector<Block> theirs(ghosts.size() - size());
  Motions row(ghosts.size());
  for (int r = 0; r < 6; ++r) {
    for (Index i = 0; i < size(); ++i) std::copy_n(&roots[i][Index{6} * r], 6, &row[i][0]);
    ghosts.fill(row);
    for (Index i = size(); i < ghosts.size(); ++i) theirs[i - size()].rows[r] = row[i];
  }
  for (Index i = 0; i < size(); ++i) {
    double across = 0;
    for (Index k = starts[i]; k < starts[i + 1]; ++k) {
      if (columns[k] < size()) continue;
      const Block scaled =
          expanded(roots[i]) * expanded(links[k]) * theirs[columns[k] - size()].transposed();
      double squared = 0;
      for (int n = 0; n < 36; ++n) squared += std::pow(scaled.rows[n / 6][n % 6], 2);
      across += std::sqrt(squared);
    }
    const auto scale = static_cast<float>(std::sqrt(std::min(2 / (1.1 + across), 1.0)));
    for (float& value : roots[i]) value *= scale;
  }
}

void Matrix::subtract(double factor, Motions& x, Motions& force) const {
  ghosts.fill(x);
  for (Index i = 0, rows = size(); i < rows; ++i) {
    const Block own = spread(-factor, x[i]);
    Pull pull;
    for (Index k = starts[i]; k < starts[i + 1]; ++k) {
      prefetch(&links[k], 2048);
      pull.add(links[k], x[columns[k]]);
      push(links[k], own, force[columns[k]]);
    }
    force[i].add(-factor, pull.total());
  }
}

void Matrix::sweep_forward(Motions& values) const {
  for (Index i = 0, rows = size(); i < rows; ++i) {
    values[i] = relaxed(roots[i], values[i]);
    const Block own = spread(-1, values[i]);
    for (Index k = starts[i] + 1; k < starts[i + 1]; ++k) {
      prefetch(&links[k], 2048);
      push(links[k], own, values[columns[k]]);
    }
  }
}

void Matrix::sweep_backward(Motions& values) const {
  std::fill(values.begin() + size(), values.end(), Motion{});
  for (Index i = size() - 1; i >= 0; --i) {
    Pull pull;
    for (Index k = starts[i + 1] - 1; k > starts[i]; --k) {
      prefetch(&links[k], -2048);
      pull.add(links[k], values[columns[k]]);
    }
    Motion force = values[i];
    force.add(-1, pull.total());
    values[i] = relaxed(roots[i], force);
  }
}

} // namespace voxmech
