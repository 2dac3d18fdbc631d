#include "multilevel/multilevel.hpp"

#include "bindings/bindings.hpp"

namespace voxmech {

void bind_multilevel(py::module_& module) {
  const py::class_<ElementSource> source(module, "ElementSource");

  py::class_<Multilevel>(module, "Multilevel")
      .def(py::init([](std::shared_ptr<Grid> grid, Scheme scheme, Kinematics kinematics,
                       const Values<std::uint8_t>& grades, const Values<Index>& held,
                       double modulus) {
        return make_multilevel(std::move(grid), scheme, kinematics, span_of(grades), span_of(held),
                               modulus);
      }))
      .def("refresh",
           [](Multilevel& levels, ElementSource& body, const Field* u,
              const Values<Index>& spring_places, const Values<double>& springs, double grounding,
              Field& scratch) {
             levels.refresh(body, u, span_of(spring_places), span_of(springs), grounding, scratch);
           })
      .def("keep_diagonal", &Multilevel::keep_diagonal)
      .def("smooth", &Multilevel::smooth)
      .def("correct", &Multilevel::correct);
}

} // namespace voxmech
