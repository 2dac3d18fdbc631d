#include "mechanics/hourglass.hpp"

#include <stdexcept>

namespace voxmech {
namespace {

constexpr double plastic_moment = 1.5; // of a rectangle, over the moment of first yield
constexpr double least_limit = 0.1;    // over the centre's stress
constexpr double relaxation = 7;       // how much faster than the centre's stress the forces relax

template <class F> VOXMECH_INLINE Modes modes_of(F f) {
  Modes out;
  VOXMECH_UNROLL
  for (int k = 0; k < 12; ++k) out.v[k] = f(k);
  return out;
}

VOXMECH_INLINE Modes operator+(const Modes& a, const Modes& b) {
  return modes_of([&](int k) { return a.v[k] + b.v[k]; });
}
VOXMECH_INLINE Modes operator-(const Modes& a, const Modes& b) {
  return modes_of([&](int k) { return a.v[k] - b.v[k]; });
}
VOXMECH_INLINE Modes operator*(Pack s, const Modes& a) {
  return modes_of([&](int k) { return s * a.v[k]; });
}
/// The tensor times each mode's vector.
VOXMECH_INLINE Modes operator*(const Tensor& t, const Modes& a) {
  return modes_of([&](int k) {
    return t(k % 3, 0) * a(k / 3, 0) + t(k % 3, 1) * a(k / 3, 1) + t(k % 3, 2) * a(k / 3, 2);
  });
}

VOXMECH_INLINE Pack dot(const Modes& a, const Modes& b) {
  Pack parts[3] = {};
  VOXMECH_UNROLL
  for (int k = 0; k < 12; ++k) parts[k % 3] += a.v[k] * b.v[k];
  return parts[0] + parts[1] + parts[2];
}

/// The sum of the modes' dyadic products.
VOXMECH_INLINE Tensor dyadic(const Modes& a, const Modes& b) {
  return tensor_of(
      VOXMECH_EACH(a(0, i) * b(0, j) + a(1, i) * b(1, j) + a(2, i) * b(2, j) + a(3, i) * b(3, j)));
}

/// A cell's own lanes, and zero in the others.
VOXMECH_INLINE Modes own(const Cell& cell, const Modes& a) {
  return modes_of([&, mask = mask_of(cell.bits)](int k) { return mask ? a.v[k] : Pack{}; });
}
VOXMECH_INLINE Tensor own(const Cell& cell, const Tensor& a) {
  return select(mask_of(cell.bits), a, Tensor{});
}

/// Overwrites all but the lanes of other laws.
VOXMECH_INLINE void deliver(const Cell& cell, const Modes& forces, Modes& to) {
  to = modes_of([&, mask = mask_of(cell.others)](int k) { return mask ? to.v[k] : forces.v[k]; });
}

VOXMECH_INLINE Pack mises(const Symmetric& stress) {
  const Symmetric s = deviator(stress);
  return sqrt(1.5 * contract(s, s));
}

/// What the tangent needs, stored in single precision. Each kind of hourglass keeps its own parts.
struct Memo {
  Modes force;
  Pack secant, lost; ///< the tangent is secant * stiffness - lost * force force'
  Modes amplitude;
  Tensor f;
};
template <bool finite, bool yields>
constexpr int memo_size = hourglass_tangent_size(finite, yields);

/// A row of the table, or a pack of rows.
template <class Number> struct Row {
  Number young, yield_stress, yield_strain, slope;
  Number diagonal[12];
  Number coupling[couplings.size()];

  template <int first, int end> VOXMECH_INLINE void couple(const Modes& q, Modes& m) const {
    _Pragma("GCC unroll 21") for (int k = first; k < end; ++k) {
      m.v[couplings[k][0]] += coupling[k] * q.v[couplings[k][1]];
      m.v[couplings[k][1]] += coupling[k] * q.v[couplings[k][0]];
    }
  }

  [[nodiscard]] VOXMECH_INLINE Modes stiffness(const Modes& q, Index count) const {
    Modes m = modes_of([&](int k) { return diagonal[k] * q.v[k]; });
    couple<0, coupling_counts[0]>(q, m);
    if (count > coupling_counts[0]) couple<coupling_counts[0], coupling_counts[1]>(q, m);
    if (count > coupling_counts[1]) couple<coupling_counts[1], coupling_counts[2]>(q, m);
    return m;
  }
};
using Constants = Row<Pack>;

} // namespace

Hourglass::Hourglass(const Law& law, Table table, Kinematics kinematics)
    : law_(law), table_(std::move(table)), couplings_(table_.columns - hourglass_constants - 12),
      finite_(kinematics == Kinematics::finite) {
  if (std::ranges::count(coupling_counts, couplings_) == 0) {
    throw std::invalid_argument("the wrong number of hourglass constants");
  }
  for (Index at = 1; at < std::ssize(table_.values); at += table_.columns)
    yields_ = yields_ || table_.values[at] > 0;
  const Index cells = std::ssize(law.cells());
  memo_size_ = hourglass_tangent_size(finite_, yields_);
  memos_ = Buffer<FloatPack>(cells * memo_size_);
  if (!yields_) return;
  committed_ = Buffer<State>(cells);
  trial_ = Buffer<State>(cells);
  each_cell({{0, cells}, 0, nullptr, nullptr},
            [&](const Constants& k, const Cell&, Index i, Index) {
              committed_[i].flow_stress = k.yield_stress;
              committed_[i].furthest = k.yield_strain;
            });
}

template <class Visit> void Hourglass::each_cell(const Batch& batch, Visit visit) const {
  Constants constants;
  std::int32_t row = -1;
  for (Index i = batch.cells.begin; i < batch.cells.end; ++i) {
    const Cell cell = law_.cells()[i];
    if (cell.row < 0 || cell.row != row)
      law_.gather(table_, cell, reinterpret_cast<Pack*>(&constants));
    row = cell.row;
    visit(constants, cell, i, law_.slot(batch, cell, 0));
  }
}

void Hourglass::note_centres(const Batch& batch, const Step& step) {
  if (!yields_ || step.recall) return;
  limits_.clear();
  for (Index i = batch.cells.begin; i < batch.cells.end; ++i) {
    const Cell& cell = law_.cells()[i];
    const Tensor h = own(cell, batch.gradients[law_.slot(batch, cell, 0)]);
    const Tensor p = own(cell, batch.stresses[law_.slot(batch, cell, 0)]);
    const Pack stress = mises(sym(finite_ ? p * transpose(plus_identity(h)) : p));
    const Pack strain = (2.0 / 3) * mises(finite_ ? green_strain(h) : sym(h));
    const State& old = committed_[i];
    // A centre that is strained further than ever is flowing, also where it softens or creeps.
    trial_[i].flow_stress = strain > old.furthest ? stress : max(stress, old.flow_stress);
    trial_[i].furthest = max(strain, old.furthest);
    const Pack flow = max(strain - old.furthest, Pack{});
    limits_.push_back(
        {max(plastic_moment * (old.flow_stress - stress), least_limit * stress), flow});
  }
}

template <bool finite, bool yields>
[[gnu::flatten]] Pack Hourglass::resist_as(const Batch& batch, const Step& step, Modes* modes) {
  Pack squared{};
  each_cell(batch, [&](const Constants& k, const Cell& cell, Index i, Index at) {
    Memo memo;
    const Modes q = memo.amplitude = own(cell, modes[at]);
    const Tensor f = memo.f = plus_identity(own(cell, batch.gradients[at]));
    const Modes pulled = finite ? transpose(f) * q : q;
    const Modes elastic = yields ? pulled - committed_[i].plastic : pulled;
    Modes m = k.stiffness(elastic, couplings_);
    const Pack* factor = law_.factor(i);
    if (factor != nullptr) m = *factor * m;
    Pack energy = dot(elastic, m); // twice
    memo.secant = splat(1);
    memo.lost = Pack{};
    if (yields && !step.recall) { // a radial return, in the norm of the energy
      const Pack size = sqrt(3 * k.young * max(energy, Pack{}));
      const Pack gained = committed_[i].hardening;
      const auto [limit, flow] = limits_[i - batch.cells.begin];
      const Mask can_yield = k.yield_stress > 0;
      const Pack kept =
          can_yield ? k.yield_strain / (k.yield_strain + relaxation * flow) : splat(1);
      const Pack beyond = max(size - gained, Pack{});
      const Mask at_limit = can_yield & (kept * beyond > limit * (1 + 1e-10));
      const Pack released = at_limit ? beyond - limit : (1 - kept) * beyond;
      const Pack gain = k.slope * released;
      const Pack slope = at_limit        ? k.slope
                         : size < gained ? splat(1)
                                         : kept + k.slope * (1 - kept);
      memo.secant = size > 0 ? 1 - (released - gain) / size : slope;
      m = memo.secant * m;
      energy *= memo.secant * memo.secant;
      memo.lost = energy > 1e-30 * k.young ? (memo.secant - slope) / energy : Pack{};
      trial_[i].plastic = pulled - memo.secant * elastic;
      trial_[i].hardening = committed_[i].hardening + gain;
    }
    squared += (factor != nullptr ? *factor * k.young : k.young) * energy;
    memo.force = m;
    if (finite) batch.stresses[at] = batch.stresses[at] + dyadic(q, m);
    deliver(cell, finite ? f * m : m, modes[at]);
    if (!step.with_tangent) return;
    _Pragma("GCC unroll 35") for (int n = 0; n < memo_size<finite, yields>; ++n) {
      memos_[i * memo_size_ + n] = narrow(reinterpret_cast<const Pack*>(&memo)[n]);
    }
  });
  return squared;
}

template <bool finite, bool yields>
[[gnu::flatten]] Pack Hourglass::tangent_as(const Batch& batch, Modes* modes) const {
  Pack work{};
  const auto apply = [&](const auto& k, const Cell& cell, Index i) {
    const Index at = law_.slot(batch, cell, 0);
    Memo memo;
    const FloatPack* stored = memos_.data() + i * memo_size_;
    _Pragma("GCC unroll 35") for (int n = 0; n < memo_size<finite, yields>; ++n) {
      if (n % 2 == 0) __builtin_prefetch(reinterpret_cast<const char*>(stored + n) + 4096);
      reinterpret_cast<Pack*>(&memo)[n] = widen(stored[n]);
    }
    const Modes dq = own(cell, modes[at]);
    const Tensor df = own(cell, batch.gradients[at]);
    const Modes pulled = finite ? transpose(memo.f) * dq + transpose(df) * memo.amplitude : dq;
    Modes dm = k.stiffness(pulled, couplings_);
    if (const Pack* factor = law_.factor(i)) dm = *factor * dm;
    if (yields) dm = memo.secant * dm - (memo.lost * dot(memo.force, pulled)) * memo.force;
    if (finite) {
      batch.stresses[at] = batch.stresses[at] + dyadic(dq, memo.force) + dyadic(memo.amplitude, dm);
      dm = memo.f * dm + df * memo.force;
    }
    work += dot(dq, dm);
    deliver(cell, dm, modes[at]);
  };
  for (Index i = batch.cells.begin; i < batch.cells.end; ++i) {
    const Cell cell = law_.cells()[i];
    if (cell.row >= 0) { // read in place, which is faster than filling packs
      apply(*reinterpret_cast<const Row<double>*>(&table_.values[cell.row * table_.columns]), cell,
            i);
    } else {
      Constants constants;
      law_.gather(table_, cell, reinterpret_cast<Pack*>(&constants));
      apply(constants, cell, i);
    }
  }
  return work;
}

Pack Hourglass::resist(const Batch& batch, const Step& step, Modes* modes) {
  const auto kernel =
      finite_
          ? (yields_ ? &Hourglass::resist_as<true, true> : &Hourglass::resist_as<true, false>)
          : (yields_ ? &Hourglass::resist_as<false, true> : &Hourglass::resist_as<false, false>);
  return (this->*kernel)(batch, step, modes);
}

Pack Hourglass::tangent(const Batch& batch, Modes* modes) const {
  const auto kernel =
      finite_
          ? (yields_ ? &Hourglass::tangent_as<true, true> : &Hourglass::tangent_as<true, false>)
          : (yields_ ? &Hourglass::tangent_as<false, true> : &Hourglass::tangent_as<false, false>);
  return (this->*kernel)(batch, modes);
}

void Hourglass::tangent_loss(Index cell, Pack* out) const {
  std::fill_n(out, hourglass_loss, Pack{});
  if (!yields_) return;
  const FloatPack* memo = &memos_[cell * memo_size_];
  out[12] = 1 - widen(memo[12]);
  out[13] = widen(memo[13]);
  for (int k = 0; k < 12; ++k) out[k] = out[13] != 0 ? widen(memo[k]) : Pack{};
}

void Hourglass::add_energy(Index cell, const Tensor& gradient, const Modes& modes,
                           Energy& energy) const {
  Constants k;
  law_.gather(table_, law_.cells()[cell], reinterpret_cast<Pack*>(&k));
  const Modes pulled = finite_ ? transpose(plus_identity(gradient)) * modes : modes;
  const Modes elastic = yields_ ? pulled - committed_[cell].plastic : pulled;
  Modes forces = k.stiffness(elastic, couplings_);
  if (const Pack* factor = law_.factor(cell)) forces = *factor * forces;
  energy.stored += 0.5 * dot(forces, elastic);
  if (yields_) energy.dissipated += dot(forces, committed_[cell].plastic - trial_[cell].plastic);
}

} // namespace voxmech
