// Turns the description of a law at one pack of points into a `Law`, and registers it.
//
// A description is a struct with
//   Parameters   its constants, as packs
//   State        what it carries from step to step, as packs; zero at first
//   Memo         what `tangent` needs to know of the last `stress`, as packs
//   static Tensor stress(Point<Self>& point, const Tensor& gradient)
//   static Tensor tangent(const Parameters&, const Memo&, const Tensor& change)
//                unless `Memo` is the whole tangent, and can be called with the change
// and, where the state does not start at zero,
//   static void initialise(const Parameters&, State&)
// and, for the energies and the elastic strain of a step that has converged,
//   static Energy energy(const Parameters&, const State& old, const State& now,
//                        const Tensor& gradient, double dt)
// A law whose tangent is that of its first two parameters, the Lame constants, less a loss, is
// solved faster in small strain if it has
//   static TangentLoss loss(const Parameters&, const Memo&)
// A law with lists of terms also has
//   Shared       made from `ConstantLists`; its `state_size()` says how much of `State` exists
// and its `Parameters` end with `const Shared* shared`.
#pragma once

#include "laws/law.hpp"
#include "laws/shared_constants.hpp"

namespace voxmech {

struct Nothing {};

template <class Description> struct Point {
  const typename Description::Parameters& parameters;
  const typename Description::State& old; ///< at the start of the step
  typename Description::State& now;       ///< to be written in full
  typename Description::Memo& memo;
  const Step& step;
  Mask failed{}; ///< lanes that need a smaller step
};

template <class T> // NOLINTNEXTLINE(bugprone-sizeof-expression): an empty type never divides
inline constexpr int packs_in = std::is_empty_v<T> ? 0 : sizeof(T) / sizeof(Pack);

template <class Description>
concept has_energy = requires { &Description::energy; };

template <class Description>
concept has_loss = requires(Description::Parameters parameters, Description::Memo memo) {
  Description::loss(parameters, memo);
};

template <class Description> struct SharedOf {
  struct Type {
    explicit Type(ConstantLists /*lists*/) {}
    [[nodiscard]] static int state_size() { return packs_in<typename Description::State>; }
  };
};
template <class Description>
  requires requires { typename Description::Shared; }
struct SharedOf<Description> {
  using Type = typename Description::Shared;
};

template <class Description> class PackedLaw final : public Law {
  using Parameters = typename Description::Parameters;
  using State = typename Description::State;
  using Memo = typename Description::Memo;

public:
  using Shared = typename SharedOf<Description>::Type;

  explicit PackedLaw(Shared shared)
      : Law(shared.state_size(), packs_in<Memo>), shared_(std::move(shared)) {}

  [[gnu::flatten]] bool stress(const Batch& batch, const Step& step) override {
    bool sound = true;
    each_point(batch, [&](const Parameters& parameters, Index cell, int q, const Tensor& gradient) {
      State scratch;
      Memo noted;
      constexpr bool stateless = packs_in<State> == 0;
      Point<Description> point{
          parameters, stateless ? scratch : *reinterpret_cast<const State*>(committed(cell, q)),
          stateless || step.recall ? scratch : *reinterpret_cast<State*>(trial(cell, q)), noted,
          step};
      const Tensor result = Description::stress(point, gradient);
      sound = sound && !any(point.failed & mask_of(cells()[cell].bits));
      if (step.with_tangent) {
        FloatPack* stored = memo(cell, q);
        _Pragma("GCC unroll 81") for (int k = 0; k < packs_in<Memo>; ++k) {
          stored[k] = narrow(reinterpret_cast<const Pack*>(&noted)[k]);
        }
      }
      return result;
    });
    return sound;
  }

  [[gnu::flatten]] void tangent(const Batch& batch) const override {
    constexpr bool whole = std::is_invocable_v<Memo, Tensor>;
    each_point<!whole>(batch, [&]([[maybe_unused]] const Parameters& parameters, Index cell, int q,
                                  const Tensor& change) {
      if constexpr (whole)
        return recalled(cell, q)(change);
      else
        return Description::tangent(parameters, recalled(cell, q), change);
    });
  }

  [[nodiscard]] bool is_isotropic() const override { return has_loss<Description>; }

  [[nodiscard]] TangentLoss tangent_loss(Index cell, int point) const override {
    if constexpr (has_loss<Description>) {
      Parameters constants;
      load(cells()[cell], constants);
      return Description::loss(constants, recalled(cell, point));
    }
    return TangentLoss{};
  }

  [[nodiscard]] Energy energy(Index cell, Range points, const Tensor& gradient,
                              double dt) const override {
    if constexpr (has_energy<Description>) {
      Parameters constants;
      State old;
      State now;
      load(cells()[cell], constants);
      if constexpr (packs_in<State> > 0) {
        mean_states(cell, points, {0, state_size()}, reinterpret_cast<Pack*>(&now),
                    reinterpret_cast<Pack*>(&old));
      }
      Energy energy = Description::energy(constants, old, now, gradient, dt);
      if (const Pack* scale = factor(cell)) energy.stored *= *scale;
      return energy;
    }
    return unknown_energy();
  }

private:
  static constexpr int prefetch_distance = 4096 / sizeof(FloatPack);

  [[nodiscard]] VOXMECH_INLINE Memo recalled(Index cell, int point) const {
    Memo noted;
    const FloatPack* stored = memo(cell, point);
    _Pragma("GCC unroll 81") for (int k = 0; k < packs_in<Memo>; ++k) {
      if (k % 2 == 0) __builtin_prefetch(stored + k + prefetch_distance);
      reinterpret_cast<Pack*>(&noted)[k] = widen(stored[k]);
    }
    return noted;
  }

  template <bool with_parameters = true, class Evaluate>
  void each_point(const Batch& batch, Evaluate evaluate) const {
    Parameters constants;
    std::int32_t row = -1;
    for (Index i = batch.cells.begin; i < batch.cells.end; ++i) {
      const Cell cell = cells()[i];
      if (with_parameters && (cell.row < 0 || cell.row != row)) load(cell, constants);
      row = cell.row;
      for (int q = 0; q < points(); ++q) {
        const Index at = slot(batch, cell, q);
        Tensor gradient = batch.gradients[at];
        if (!whole(cell)) gradient = select(mask_of(cell.bits), gradient, Tensor{});
        deliver(cell, evaluate(constants, i, q, gradient), batch.stresses[at]);
      }
    }
  }

  void initialise(const Cell& cell, Pack* state) const override {
    if constexpr (requires { &Description::initialise; }) {
      Parameters constants;
      load(cell, constants);
      Description::initialise(constants, *reinterpret_cast<State*>(state));
    }
  }

  void load(const Cell& cell, Parameters& constants) const {
    gather(parameters(), cell, reinterpret_cast<Pack*>(&constants));
    if constexpr (requires { constants.shared; }) constants.shared = &shared_;
  }

  Shared shared_;
};

/// Defining one of these adds a law to the catalogue, with a description for each kinematics.
template <class Small, class Finite> struct Register {
  Register(const std::string& name, LawType type) {
    type.tangent_size = {packs_in<typename Small::Memo>, packs_in<typename Finite::Memo>};
    type.make = [](Kinematics kinematics, std::span<const double> constants) {
      return kinematics == Kinematics::small ? make<Small>(constants) : make<Finite>(constants);
    };
    catalogue().emplace(name, std::move(type));
  }

private:
  template <class Description> static std::unique_ptr<Law> make(std::span<const double> constants) {
    using Made = PackedLaw<Description>;
    return std::make_unique<Made>(typename Made::Shared(ConstantLists(constants)));
  }
};

} // namespace voxmech
