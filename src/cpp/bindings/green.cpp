#include "green/green.hpp"

#include "bindings/bindings.hpp"

namespace voxmech {

void bind_green(py::module_& module) {
  module.def("allows_coupling", &allows_coupling);

  py::class_<Medium>(module, "Medium").def(py::init<double, double, bool, double>());

  py::class_<Green>(module, "Green")
      .def(py::init([](std::shared_ptr<Grid> grid, Scheme scheme, bool single_precision) {
        return make_green(std::move(grid), scheme, single_precision);
      }))
      .def("analyse",
           [](Green& green, const Field& force, const Medium& medium, double norm) {
             const Green::Analysis analysis = green.analyse(force, medium, norm);
             return std::pair{analysis.work, analysis.unresisted};
           })
      .def("synthesise", py::overload_cast<Field&, double>(&Green::synthesise))
      .def("synthesise", py::overload_cast<SingleField&, double>(&Green::synthesise));
}

} // namespace voxmech
