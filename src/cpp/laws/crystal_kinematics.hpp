// The stress of a crystal as a function of the slip in one step, and its derivatives.
#pragma once

#include "laws/crystal.hpp"

namespace voxmech {

/// With L the sum of slip times Schmid tensor, Fe = Fe_trial Q, where Q is 1 - L scaled to a
/// determinant of exactly 1. Tensors are in the crystal's axes, and those near 1 are kept as their
/// difference from it. Small strain is the same with every product linearised.
template <class Systems> class SlipKinematics {
public:
  using BySystem = typename Systems::BySystem;

  SlipKinematics(const Systems& systems, const Tensor& gradient, const Tensor& old_plastic,
                 bool finite, Resolved resolved)
      : systems_(systems), lattice_(systems.lattice), old_plastic_(old_plastic), finite_(finite),
        mandel_(finite && resolved == Resolved::mandel) {
    const Tensor to_sample = transpose(lattice_.rotation);
    pull_ = finite ? inverse(plus_identity(old_plastic)) * to_sample : to_sample;
    trial_ = lattice_.rotation * (gradient - old_plastic) * pull_;
  }

  /// The size of the trial stress, which sets the rounding error of the resolved ones.
  [[nodiscard]] Pack trial_size() const { return lattice_.c11 * sqrt(contract(trial_, trial_)); }

  /// Without further slip. Its strain is in the sample's axes.
  [[nodiscard]] Energy trial_energy() const {
    const Symmetric strain = finite_ ? green_strain(trial_) : sym(trial_);
    return {product<Symmetric>(transpose(lattice_.rotation), strain * lattice_.rotation),
            0.5 * contract(systems_.elastic(strain), strain)};
  }

  /// Returns the resolved shear stresses.
  BySystem set_slip(const BySystem& slip) {
    flow_ = systems_.total(slip);
    if (!finite_) {
      second_ = systems_.elastic(sym(trial_ - flow_));
      return systems_.resolve(full(second_));
    }
    const Pack excess = trace(cofactor(flow_)) - determinant(flow_); // det(1 - L) - 1, as tr L = 0
    Pack e = exp(log1p(excess) * (-1.0 / 3)) - 1;
    e -= (excess + (1 + excess) * e * (3 + e * (3 + e))) * (1 + e) * (1.0 / 3); // restores digits
    scale_ = 1 + e;
    relief_ = plus_identity(-scale_ * flow_, e);
    const Tensor elastic_gradient = trial_ + relief_ + trial_ * relief_;
    const Symmetric strain = green_strain(elastic_gradient);
    q_ = plus_identity(relief_);
    fe_ = plus_identity(elastic_gradient);
    stretch_ = plus_identity(2.0 * strain);
    second_ = systems_.elastic(strain);
    return systems_.resolve(mandel_ ? stretch_ * second_ : full(second_));
  }

  [[nodiscard]] Tensor stress() const {
    return to_sample(finite_ ? fe_ * second_ * transpose(q_) : full(second_));
  }

  [[nodiscard]] Tensor plastic_gradient() const {
    const Tensor& r = lattice_.rotation;
    if (!finite_) return old_plastic_ + transpose(r) * flow_ * r;
    const Tensor growth = -1.0 * (inverse(q_) * relief_); // Q^-1 - 1
    return old_plastic_ + transpose(r) * growth * r * plus_identity(old_plastic_);
  }

  /// The change of the resolved stresses with the slip of each system u, as row u.
  void slip_derivatives(SystemMatrix<Systems>& out) const {
    const Tensor fe_trial = transpose(fe_) * plus_identity(trial_);
    const Tensor q_cofactor = cofactor(q_);
    for (int u = 0; u < systems_.count(); ++u) {
      out.row[u] =
          resolved_change(finite_ ? sym(fe_trial * q_change(systems_.schmid(u), q_cofactor))
                                  : -1.0 * sym(systems_.schmid(u)));
    }
  }

  /// The change of the stress with component k of the gradient. `slip_for` gives the change of
  /// the slip that follows from a change of the resolved stresses at fixed slip.
  template <class SlipFor> [[nodiscard]] Tensor stress_change(int k, SlipFor slip_for) const {
    const Tensor d_trial = tensor_of(VOXMECH_EACH(lattice_.rotation(i, k / 3) * pull_(k % 3, j)));
    if (!finite_) {
      const Tensor d_flow = systems_.total(slip_for(resolved_change(sym(d_trial))));
      return to_sample(full(systems_.elastic(sym(d_trial - d_flow))));
    }
    Tensor d_fe = d_trial * q_;
    const Tensor d_q = q_change(
        systems_.total(slip_for(resolved_change(sym(transpose(fe_) * d_fe)))), cofactor(q_));
    d_fe = d_fe + plus_identity(trial_) * d_q;
    const Symmetric d_second = systems_.elastic(sym(transpose(fe_) * d_fe));
    return to_sample((d_fe * second_ + fe_ * d_second) * transpose(q_) +
                     fe_ * second_ * transpose(d_q));
  }

private:
  [[nodiscard]] VOXMECH_INLINE BySystem resolved_change(const Symmetric& d_strain) const {
    const Symmetric d_second = systems_.elastic(d_strain);
    return systems_.resolve(mandel_ ? (2.0 * d_strain) * second_ + stretch_ * d_second
                                    : full(d_second));
  }

  [[nodiscard]] VOXMECH_INLINE Tensor q_change(const Tensor& d_flow,
                                               const Tensor& q_cofactor) const {
    return scale_ * ((contract(q_cofactor, d_flow) * (1.0 / 3)) * q_ - d_flow);
  }

  [[nodiscard]] VOXMECH_INLINE Tensor to_sample(const Tensor& stress) const {
    return transpose(lattice_.rotation) * stress * transpose(pull_);
  }

  const Systems& systems_;
  const typename Systems::Lattice& lattice_;
  const Tensor& old_plastic_;
  bool finite_, mandel_;
  Tensor pull_;  ///< takes a gradient's second index to the crystal's axes
  Tensor trial_; ///< Fe_trial - 1
  Tensor flow_, q_{}, fe_{};
  Tensor relief_{}; ///< Q - 1
  Pack scale_{};
  Symmetric stretch_{}, second_; ///< Fe'Fe, and the second Piola-Kirchhoff stress
};

} // namespace voxmech
