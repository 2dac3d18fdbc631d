#include "transform/reshape.hpp"

#include <climits>
#include <cstdlib>

namespace voxmech {

template <class T> std::unique_ptr<Reshape<T>> make_reshape(const ReshapePlan& plan) {
  const char* setting = std::getenv("VOXMECH_TRANSPOSES");
  const std::string kind = setting != nullptr ? setting : "shared";
#if defined(VOXMECH_HEFFTE)
  const auto fits = [&](const Box& box) { return 2 * box.size() * plan.components < INT_MAX; };
  if (kind == "heffte" && plan.pencils.size() > 1 &&
      std::all_of(plan.near.begin(), plan.near.end(), fits) &&
      std::all_of(plan.far.begin(), plan.far.end(), fits)) {
    return make_heffte_reshape<T>(plan);
  }
#endif
  return make_mpi_reshape<T>(plan, kind == "shared");
}

template std::unique_ptr<Reshape<float>> make_reshape(const ReshapePlan&);
template std::unique_ptr<Reshape<double>> make_reshape(const ReshapePlan&);

std::string heffte_version() {
#if defined(VOXMECH_HEFFTE)
  return VOXMECH_HEFFTE;
#else
  return {};
#endif
}

} // namespace voxmech
