#include "mechanics/body.hpp"

#include "bindings/bindings.hpp"
#include "mechanics/hourglass_table.hpp"
#include "mechanics/surface.hpp"

namespace voxmech {
namespace {

using Array = Values<double>;

/// The planes that an array indexed [z][y][x][point][component] covers, from plane `first`.
Range planes_of(const Array& array, Index first) { return {first, first + array.shape(0)}; }

void bind_catalogue(py::module_& module) {
  py::enum_<Bound>(module, "Bound")
      .value("any", Bound::any)
      .value("non_negative", Bound::non_negative)
      .value("positive", Bound::positive)
      .value("at_least_one", Bound::at_least_one);
  py::class_<Parameter>(module, "Parameter")
      .def_readonly("name", &Parameter::name)
      .def_readonly("bound", &Parameter::bound)
      .def_readonly("fallback", &Parameter::fallback)
      .def_readonly("size", &Parameter::size);
  py::class_<Variable>(module, "Variable")
      .def_readonly("name", &Variable::name)
      .def_readonly("size", &Variable::size);
  py::class_<LawType>(module, "LawType")
      .def_readonly("parameters", &LawType::parameters)
      .def_readonly("state", &LawType::state)
      .def_readonly("tangent_size", &LawType::tangent_size)
      .def_readonly("linear", &LawType::linear)
      .def_readonly("symmetric", &LawType::symmetric);
  module.def("catalogue", [] { return catalogue(); });
}

} // namespace

void bind_body(py::module_& module) {
  bind_catalogue(module);
  py::enum_<Kinematics>(module, "Kinematics")
      .value("small", Kinematics::small)
      .value("finite", Kinematics::finite);

  py::class_<MaterialGroup>(module, "MaterialGroup")
      .def(py::init<std::string, std::shared_ptr<PointLaw>, Index, std::vector<double>,
                    std::vector<double>, std::vector<double>>());
  module.def("hourglass_tangent_size", &hourglass_tangent_size);
  module.attr("user_history_size") = PointLaw::history_size;
  module.attr("user_tangent_size") = PointLaw::tangent_size;
  module.attr("hourglass_couplings") = couplings;
  module.attr("coupling_counts") = coupling_counts;
  module.attr("hourglass_state_size") = hourglass_state_size;

  py::class_<Surface>(module, "Surface")
      .def(py::init(
          [](const Values<Index>& slots, const Array& positions, Index loaded, Index stride) {
            return Surface(span_of(slots), span_of(positions), loaded, stride);
          }))
      .def("add_turning", &Surface::add_turning)
      .def("add_stiffness", &Surface::add_stiffness);

  py::class_<Body::Sums>(module, "Sums")
      .def_readonly("stress", &Body::Sums::stress)
      .def_readonly("product", &Body::Sums::product)
      .def_readonly("inverted", &Body::Sums::inverted)
      .def_readonly("failed", &Body::Sums::failed);

  py::class_<Body, ElementSource>(module, "Body")
      .def(py::init([](std::shared_ptr<Grid> grid, Scheme scheme, Kinematics kinematics,
                       const Values<std::int32_t>& materials,
                       const std::vector<MaterialGroup>& groups) {
        return make_body(std::move(grid), scheme, kinematics, span_of(materials), groups);
      }))
      .def("divergence", &Body::divergence)
      .def("stiffness", py::overload_cast<const Field&, Field&>(&Body::stiffness))
      .def("stiffness", py::overload_cast<const SingleField&, SingleField&>(&Body::stiffness))
      .def_property_readonly("has_single_stiffness", &Body::has_single_stiffness)
      .def("set_temperatures", &Body::set_temperatures)
      .def("set_temperature_fields",
           [](Body& body, const Array& old, const Array& now) {
             body.set_temperature_fields(span_of(old), span_of(now));
           })
      .def("set_closure_moduli",
           [](Body& body, const Array& moduli) { body.set_closure_moduli(span_of(moduli)); })
      .def("thermal_work",
           [](Body& body, const Field& u, const Array& change) {
             return body.thermal_work(u, span_of(change));
           })
      .def("sample_tension", [](Body& body, const Field& u,
                                Array array) { body.sample_tension(u, array.mutable_data()); })
      .def("set_slack", &Body::set_slack)
      .def("saved_state",
           [](const Body& body) {
             const std::vector<double> saved = body.saved_state();
             return py::array_t<double>(std::ssize(saved), saved.data());
           })
      .def("return_to", [](Body& body, const Array& saved) { body.return_to(span_of(saved)); })
      .def("commit", &Body::commit)
      .def("discard", &Body::discard)
      .def("set_eigenstrain", &Body::set_eigenstrain)
      .def("set_stiffness_factors",
           [](Body& body, const Array& factors) { body.set_stiffness_factors(span_of(factors)); })
      .def("material_sums", &Body::material_sums)
      .def("eigenstrain_conjugates", &Body::eigenstrain_conjugates)
      .def("energies", &Body::energies)
      .def("committed_divergence", &Body::committed_divergence)
      .def("sample_energy",
           [](Body& body, const Field& u, Index first, Array array) {
             body.sample_energy(u, planes_of(array, first), array.mutable_data());
           })
      .def("sample",
           [](Body& body, const Field& u, Index first, Array gradients, Array stresses) {
             body.sample(u, planes_of(gradients, first), gradients.mutable_data(),
                         stresses.mutable_data());
           })
      .def("copy_hourglass_state",
           [](Body& body, Index first, Array array, bool restore) {
             body.copy_hourglass_state(planes_of(array, first), array.mutable_data(), restore);
           })
      .def("copy_state", [](Body& body, int group, Index slot, Index size, Index first, Array array,
                            bool restore) {
        body.copy_state(group, {slot, slot + size}, planes_of(array, first), array.mutable_data(),
                        array.shape(4), restore);
      });
}

} // namespace voxmech
