#include "scalar/diffusion.hpp"

#include "bindings/bindings.hpp"

namespace voxmech {

void bind_diffusion(py::module_& module) {
  py::class_<Diffusion::Sums>(module, "FluxSums")
      .def_readonly("flux", &Diffusion::Sums::flux)
      .def_readonly("squares", &Diffusion::Sums::squares)
      .def_readonly("total", &Diffusion::Sums::total);

  py::class_<Diffusion, ElementSource>(module, "Diffusion")
      .def(py::init([](std::shared_ptr<Grid> grid, const Values<double>& b, bool single) {
        return make_diffusion(std::move(grid), span_of(b), static_cast<int>(b.shape(3)), single);
      }))
      .def("residual", &Diffusion::residual)
      .def("apply",
           py::overload_cast<const Field&, const Field*, Field&>(&Diffusion::apply, py::const_))
      .def("apply", py::overload_cast<const SingleField&, const Field*, SingleField&>(
                        &Diffusion::apply, py::const_));
}

} // namespace voxmech
