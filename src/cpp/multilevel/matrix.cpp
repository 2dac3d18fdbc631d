#include "multilevel/matrix.hpp"

namespace voxmech {

void Matrix::prepare_sweeps() {
  inverses.assign(ghosts.size(), Block{});
  for (Index i = 0; i < size(); ++i) inverses[i] = diagonal(i).inverse();
  if (ghosts.ownership().ranks() == 1) return;

  // The ranks sweep at once, which converges if twice the diagonal outweighs the links between
  // them.
  Motions row(ghosts.size());
  for (int r = 0; r < 6; ++r) {
    for (Index i = 0; i < size(); ++i) row[i] = inverses[i].rows[r];
    ghosts.fill(row);
    for (Index i = size(); i < ghosts.size(); ++i) inverses[i].rows[r] = row[i];
  }
  for (Index i = 0; i < size(); ++i) {
    double across = 0;
    for (Index k = starts[i]; k < starts[i + 1]; ++k) {
      if (columns[k] < size()) continue;
      const Block link = expanded(links[k]);
      const Block left = inverses[i] * link;
      const Block right = link * inverses[columns[k]];
      double squared = 0;
      for (int n = 0; n < 36; ++n) squared += left.rows[n / 6][n % 6] * right.rows[n / 6][n % 6];
      across += std::sqrt(std::abs(squared));
    }
    const double scale = std::min(2 / (1.1 + across), 1.0);
    for (Motion& values : inverses[i].rows) values.add(scale - 1, values);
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
    values[i] = inverses[i].times(values[i]);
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
    values[i] = inverses[i].times(force);
  }
}

} // namespace voxmech
