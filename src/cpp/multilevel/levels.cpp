#include "multilevel/levels.hpp"

#include <cstdio>
#include <numbers>

#include "multilevel/assembler.hpp"
#include "multilevel/coarsening.hpp"
#include "multilevel/elimination.hpp"

namespace voxmech {

double tune(const char* name, double fallback) {
  const char* text = std::getenv(name);
  return text ? std::atof(text) : fallback;
}

namespace {

/// A level too small to share, which the first rank solves alone.
class Gathered final : public LevelSolver {
public:
  Gathered(const Level& level, Index finer, Index direct) : ownership_(level.matrix.ghosts.ownership()) {
    const Matrix& matrix = level.matrix;
    Assembler assembler(Ownership(ownership_.comm, ownership_.rank == 0 ? ownership_.total() : 0));
    for (Index i = 0; i < matrix.size(); ++i) {
      for (Index k = matrix.starts[i]; k < matrix.starts[i + 1]; ++k) {
        const Index row = matrix.ghosts.global(i);
        const Index column = matrix.ghosts.global(matrix.columns[k]);
        if (column >= row) assembler.add(row, column, expanded(matrix.links[k]));
      }
    }
    Level whole{std::move(assembler).finish(), {}};
    std::vector<std::vector<Site>> sites(ownership_.ranks());
    sites[0] = level.sites;
    for (const auto& part : deliver(ownership_.comm, sites))
      whole.sites.insert(whole.sites.end(), part.begin(), part.end());
    if (ownership_.rank == 0) {
      whole.matrix.ghosts = Ghosts(Ownership(MPI_COMM_SELF, ownership_.total()), {});
      inner_ = make_solver(std::move(whole), finer, direct);
      overshoot = inner_->overshoot;
      values_.resize(ownership_.total());
    }
    MPI_Bcast(&overshoot, 1, MPI_DOUBLE, 0, ownership_.comm);
    for (int rank = 0; rank < ownership_.ranks(); ++rank) {
      offsets_.push_back(static_cast<int>(ownership_.starts[rank] * sizeof(Motion)));
      bytes_.push_back(static_cast<int>(ownership_.starts[rank + 1] * sizeof(Motion)) - offsets_[rank]);
    }
  }

  void solve(Motions& values) override {
    const int mine = bytes_[ownership_.rank];
    MPI_Gatherv(values.data(), mine, MPI_BYTE, values_.data(), bytes_.data(), offsets_.data(),
                MPI_BYTE, 0, ownership_.comm);
    if (inner_) inner_->solve(values_);
    MPI_Scatterv(values_.data(), bytes_.data(), offsets_.data(), MPI_BYTE, values.data(), mine,
                 MPI_BYTE, 0, ownership_.comm);
  }

private:
  Ownership ownership_;
  std::unique_ptr<LevelSolver> inner_;
  std::vector<int> bytes_, offsets_;
  Motions values_;
};

/// A few cycles of a sweep, a coarser solve and a sweep back, with Chebyshev's weights.
///
/// Rigid pieces are too stiff by a factor that would multiply from level to level in one plain
/// cycle. The polynomial stops that, and unlike an inner Krylov method it keeps the solver linear.
class Cycles final : public LevelSolver {
public:
  Cycles(Level level, Coarsening coarsening, std::unique_ptr<LevelSolver> coarser, int count)
      : coarsening_(std::move(coarsening)), coarser_(std::move(coarser)),
        matrix_(std::move(level.matrix)), left_(matrix_.ghosts.size()), step_(left_), rest_(left_) {
    matrix_.prepare_sweeps();
    boost_ = tune("BOOST", 1);
    const double top = std::max(1.0, boost_ * coarser_->overshoot);
    const double bottom = tune("BOTTOM", 0.15) * top;
    double error = 1; // at the top, where it is as large as anywhere
    for (int k = 0; k < count; ++k) {
      const double wave = std::cos(std::numbers::pi * (k + 0.5) / count);
      weights_.push_back(2 / (top + bottom - (top - bottom) * wave));
      error *= 1 - weights_.back() * top;
    }
    overshoot = 1 + std::abs(error);
    if (count == 1) weights_ = {1}, overshoot = top;
  }

  void solve(Motions& values) override {
    std::copy_n(values.begin(), matrix_.size(), left_.begin());
    std::fill_n(values.begin(), matrix_.size(), Motion{});
    for (const double& weight : weights_) {
      cycle();
      for (Index i = 0; i < matrix_.size(); ++i) values[i].add(weight, step_[i]);
      if (&weight != &weights_.back()) matrix_.subtract(weight, step_, left_);
    }
    std::fill(left_.begin() + matrix_.size(), left_.end(), Motion{});
  }

private:
  /// From the force `left_` to the motion `step_`.
  void cycle() {
    rest_ = step_ = left_;
    matrix_.sweep_forward(step_);
    matrix_.subtract(1, step_, rest_);
    coarsening_.restrict_to(rest_, coarse_);
    coarser_->solve(coarse_);
    coarsening_.add_prolonged(boost_, coarse_, step_);
    rest_ = left_;
    matrix_.subtract(1, step_, rest_);
    matrix_.sweep_backward(rest_);
    for (Index i = 0; i < matrix_.size(); ++i) step_[i].add(1, rest_[i]);
  }

  Coarsening coarsening_;
  std::unique_ptr<LevelSolver> coarser_;
  Matrix matrix_;
  std::vector<double> weights_;
  double boost_;
  Motions left_, step_, rest_, coarse_;
};

} // namespace

std::unique_ptr<LevelSolver> make_solver(Level level, Index finer, Index direct) {
  const Ownership& ownership = level.matrix.ghosts.ownership();
  const Index total = ownership.total();
  const bool shared = ownership.ranks() > 1;
  if (tune("SHOW", 0) && ownership.rank == 0) std::printf("level %ld links %.1f\n", total, 1.0 * level.matrix.links.size() / level.matrix.size());
  if (finer == 0) direct = std::max<Index>(tune("DMIN", 2000), tune("DIRECT", 0.1) * level.matrix.links.size());
  if (shared && total <= std::max<Index>(direct / 8, Index{16} * ownership.ranks()))
    return std::make_unique<Gathered>(level, finer, direct);
  if (auto exact = shared ? nullptr : eliminate(level.matrix, direct)) return exact;
  Coarsening coarsening;
  Level coarser = coarsening.build(level);
  if (4 * coarser.total() > 3 * total) {
    if (shared) return std::make_unique<Gathered>(level, finer, direct);
    return eliminate(level.matrix, total * total);
  }
  int count = finer == 0 ? tune("FIRST", 2) : std::clamp<Index>(finer * tune("SHARE", 0.8) / total, 1, tune("MOST", 3));
  auto next = make_solver(std::move(coarser), total, direct);
  return std::make_unique<Cycles>(std::move(level), std::move(coarsening), std::move(next), count);
}

} // namespace voxmech
