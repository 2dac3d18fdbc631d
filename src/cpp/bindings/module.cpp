#include <fftw3.h>

#include "bindings/bindings.hpp"
#include "grid/profile.hpp"
#include "mechanics/body.hpp"
#include "transform/reshape.hpp"

namespace voxmech {
namespace {

std::string mpi_version() {
  std::string text(MPI_MAX_LIBRARY_VERSION_STRING, '\0');
  int length = 0;
  MPI_Get_library_version(text.data(), &length);
  return text.substr(0, text.find('\0'));
}

py::dict read_profile() {
  const auto seconds = [](Phase phase) { return profile.seconds[static_cast<int>(phase)]; };
  py::dict out;
  out["law"] = seconds(Phase::law);
  out["stencil"] = seconds(Phase::stencil);
  out["transform"] = seconds(Phase::transform);
  out["coarse levels"] = seconds(Phase::levels);
  out["communication"] = seconds(Phase::communication);
  out["vector work"] = seconds(Phase::vectors);
  return out;
}

py::dict read_traffic() {
  py::dict out;
  out["transposes"] = std::pair{profile.transposes.messages, profile.transposes.bytes};
  out["halos"] = std::pair{profile.halos.messages, profile.halos.bytes};
  return out;
}

} // namespace
} // namespace voxmech

PYBIND11_MODULE(_core, module) {
  using namespace voxmech;
  module.def("mpi_version", &mpi_version);
  module.def("fftw_version", [] { return std::string(fftw_version); });
  module.def("heffte_version", &heffte_version);
  module.def("instruction_set", &instruction_set);
  module.def("start_profile", [] {
    profile = {};
    profile.wanted = profile.enabled = true;
  });
  module.def("pause_profile", [](bool pause) { profile.enabled = profile.wanted && !pause; });
  module.def("read_profile", &read_profile);
  module.def("read_traffic", &read_traffic);
  bind_grid(module);
  bind_green(module);
  bind_user_laws(module);
  bind_multilevel(module);
  bind_body(module);
  bind_diffusion(module);
}
