// Isotropic elasticity: Hooke's law, or Saint Venant-Kirchhoff in finite strain.
#include "laws/hooke.hpp"

namespace voxmech {
namespace {

const Register<Hooke<Isotropic>, SaintVenantKirchhoff<Isotropic>>
    registered("elastic", {.parameters = {{"lame"}, {"shear"}}, .state = {}, .linear = true});

} // namespace
} // namespace voxmech
