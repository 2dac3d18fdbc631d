// What the multilevel preconditioner needs of an operator.
#pragma once

#include <functional>

namespace voxmech {

struct Element;

class ElementSource {
public:
  virtual ~ElementSource() = default;
  /// The stiffness, times `scale`, of each of this rank's solid voxels. That of a scalar field is
  /// in the first component, and the rest is zero.
  virtual void each_element(double scale, const std::function<void(const Element&)>& visit) = 0;
};

} // namespace voxmech
