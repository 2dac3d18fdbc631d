#include "laws/hencky.hpp"

namespace voxmech {

Symmetric SharedHencky::strain(const Tensor& gradient, bool with_tangent) {
  return Hencky::strain(gradient, with_tangent);
}
Tensor SharedHencky::stress(const Symmetric& conjugate) { return Hencky::stress(conjugate); }
Symmetric SharedHencky::strain_change(const Tensor& change) const {
  return Hencky::strain_change(change);
}
Tensor SharedHencky::stress_change(const Tensor& change, const Symmetric& response) const {
  return Hencky::stress_change(change, response);
}

} // namespace voxmech
