// The stress of a crystal as a function of the slip in one step, and its derivatives.
#pragma once

#include "laws/crystal.hpp"

namespace voxmech {

/// With L the sum of slip times Schmid tensor, Fe = Fe_trial Q, where Q is 1 - L scaled to a
/// determinant of exactly 1. Tensors are in the crystal's axes, and those near 1 are kept as their
/// difference from it. Small strain is the same with every product linearised.
class SlipKinematics {
public:
  SlipKinematics(const Lattice& lattice, const Tensor& gradient, const Tensor& old_plastic,
                 bool finite)
      : lattice_(lattice), old_plastic_(old_plastic), finite_(finite) {
    const Tensor to_sample = transpose(lattice.rotation);
    pull_ = finite ? inverse(plus_identity(old_plastic)) * to_sample : to_sample;
    trial_ = lattice.rotation * (gradient - old_plastic) * pull_;
  }

  /// The size of the trial stress, which sets the rounding error of the resolved ones.
  [[nodiscard]] Pack trial_size() const { return lattice_.c11 * sqrt(contract(trial_, trial_)); }

  /// Without further slip. Its strain is in the sample's axes.
  [[nodiscard]] Energy trial_energy() const {
    const Symmetric strain = finite_ ? green_strain(trial_) : sym(trial_);
    return {product<Symmetric>(transpose(lattice_.rotation), strain * lattice_.rotation),
            0.5 * contract(elastic(strain), strain)};
  }

  /// Returns the resolved shear stresses.
  BySystem set_slip(const BySystem& slip) {
    flow_ = total(slip);
    if (!finite_) {
      second_ = elastic(sym(trial_ - flow_));
      return resolve(full(second_));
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
    second_ = elastic(strain);
    return resolve(stretch_ * second_);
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
  void slip_derivatives(SystemMatrix& out) const {
    const Tensor fe_trial = transpose(fe_) * plus_identity(trial_);
    const Tensor q_cofactor = cofactor(q_);
    for (int u = 0; u < systems; ++u) {
      out.row[u] = resolved_change(finite_ ? sym(fe_trial * q_change(schmid(u), q_cofactor))
                                           : -1.0 * sym(schmid(u)));
    }
  }

  /// The change of the stress with component k of the gradient. `slip_for` gives the change of
  /// the slip that follows from a change of the resolved stresses at fixed slip.
  template <class SlipFor> [[nodiscard]] Tensor stress_change(int k, SlipFor slip_for) const {
    const Tensor d_trial = tensor_of(VOXMECH_EACH(lattice_.rotation(i, k / 3) * pull_(k % 3, j)));
    if (!finite_) {
      const Tensor d_flow = total(slip_for(resolved_change(sym(d_trial))));
      return to_sample(full(elastic(sym(d_trial - d_flow))));
    }
    Tensor d_fe = d_trial * q_;
    const Tensor d_q =
        q_change(total(slip_for(resolved_change(sym(transpose(fe_) * d_fe)))), cofactor(q_));
    d_fe = d_fe + plus_identity(trial_) * d_q;
    const Symmetric d_second = elastic(sym(transpose(fe_) * d_fe));
    return to_sample((d_fe * second_ + fe_ * d_second) * transpose(q_) +
                     fe_ * second_ * transpose(d_q));
  }

private:
  [[nodiscard]] VOXMECH_INLINE Symmetric elastic(const Symmetric& e) const {
    const Pack pressure = lattice_.c12 * trace(e);
    return tensor_of<Symmetric>(VOXMECH_EACH(
        i == j ? (lattice_.c11 - lattice_.c12) * e(i, i) + pressure : 2 * lattice_.c44 * e(i, j)));
  }

  // The slip vectors hold only 0, 1 and -1, so once unrolled their products are a few additions.
  // BCC has the transposes of FCC's Schmid tensors.
  static constexpr double unit = 0.40824829046386301637; // 1 / sqrt(6)

  VOXMECH_INLINE static Pack dot(const int* signs, const Pack* values, int count) {
    Pack sum = splat(-0.0); // the one zero whose addition the compiler may drop
    VOXMECH_UNROLL
    for (int k = 0; k < count; ++k) {
      if (signs[k] != 0) sum += signs[k] > 0 ? values[k] : -values[k];
    }
    return sum;
  }

  [[nodiscard]] VOXMECH_INLINE Tensor for_lattice(const Tensor& fcc) const {
    return select(lattice_.bcc != 0, transpose(fcc), fcc);
  }

  [[nodiscard]] VOXMECH_INLINE Tensor schmid(int s) const {
    const auto& normal = slip_111[s / 3];
    return for_lattice(tensor_of(VOXMECH_EACH(splat(unit * (slip_110[s][i] * normal[j])))));
  }

  [[nodiscard]] VOXMECH_INLINE Tensor total(const BySystem& slip) const {
    Pack on_plane[3][4];
    VOXMECH_UNROLL
    for (int k = 0; k < 12; ++k) {
      const int i = k / 4;
      const int first = k % 4 * 3;
      const int signs[3] = {slip_110[first][i], slip_110[first + 1][i], slip_110[first + 2][i]};
      on_plane[i][k % 4] = unit * dot(signs, &slip[first], 3);
    }
    return for_lattice(tensor_of([&](int i, int j) __attribute__((always_inline)) {
      const int signs[4] = {slip_111[0][j], slip_111[1][j], slip_111[2][j], slip_111[3][j]};
      return dot(signs, on_plane[i], 4);
    }));
  }

  [[nodiscard]] VOXMECH_INLINE BySystem resolve(const Tensor& mandel) const {
    const Tensor m = unit * for_lattice(mandel);
    BySystem tau;
    VOXMECH_UNROLL
    for (int s = 0; s < systems; ++s) {
      const int* normal = slip_111[s / 3];
      const Pack traction[3] = {dot(normal, &m(0, 0), 3), dot(normal, &m(1, 0), 3),
                                dot(normal, &m(2, 0), 3)};
      tau[s] = dot(slip_110[s], traction, 3);
    }
    return tau;
  }

  [[nodiscard]] VOXMECH_INLINE BySystem resolved_change(const Symmetric& d_strain) const {
    const Symmetric d_second = elastic(d_strain);
    return resolve(finite_ ? (2.0 * d_strain) * second_ + stretch_ * d_second : full(d_second));
  }

  [[nodiscard]] VOXMECH_INLINE Tensor q_change(const Tensor& d_flow,
                                               const Tensor& q_cofactor) const {
    return scale_ * ((contract(q_cofactor, d_flow) * (1.0 / 3)) * q_ - d_flow);
  }

  [[nodiscard]] VOXMECH_INLINE Tensor to_sample(const Tensor& stress) const {
    return transpose(lattice_.rotation) * stress * transpose(pull_);
  }

  const Lattice& lattice_;
  const Tensor& old_plastic_;
  bool finite_;
  Tensor pull_;  ///< takes a gradient's second index to the crystal's axes
  Tensor trial_; ///< Fe_trial - 1
  Tensor flow_, q_{}, fe_{};
  Tensor relief_{}; ///< Q - 1
  Pack scale_{};
  Symmetric stretch_{}, second_; ///< Fe'Fe, and the second Piola-Kirchhoff stress
};

} // namespace voxmech
