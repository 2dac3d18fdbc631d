// Anisotropic elasticity, from a stiffness that has already been rotated to the sample's axes.
#include "laws/hooke.hpp"

namespace voxmech {
namespace {

struct Anisotropic {
  Pack upper[21]; ///< the Voigt matrix' upper triangle, row by row

  VOXMECH_INLINE Symmetric operator()(Symmetric strain) const {
    for (int i = 3; i < 6; ++i) strain.v[i] *= 2;
    Symmetric stress{};
    const Pack* entry = upper;
    VOXMECH_UNROLL
    for (int i = 0; i < 6; ++i) {
      VOXMECH_UNROLL
      for (int j = i; j < 6; ++j, ++entry) {
        stress.v[i] += *entry * strain.v[j];
        if (j != i) stress.v[j] += *entry * strain.v[i];
      }
    }
    return stress;
  }
};

const Register<Hooke<Anisotropic>, SaintVenantKirchhoff<Anisotropic>>
    registered("anisotropic",
               {.parameters = {{.name = "stiffness", .size = 21}}, .state = {}, .linear = true});

} // namespace
} // namespace voxmech
