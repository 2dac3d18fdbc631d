#include "bindings/bindings.hpp"
#include "grid/algebra.hpp"
#include "grid/halo.hpp"

namespace voxmech {
namespace {

/// Between a field and an array indexed [component][z][y][x], from the plane `first`.
void copy_nodes(const Grid& grid, Field& field, Index first, Values<double> array, bool to_field) {
  double* plane = array.mutable_data();
  for (int c = 0; c < 3; ++c) {
    double* values = field.values.data() + c * grid.component;
    for (Index z = first; z < first + array.shape(1); ++z, plane += grid.nodes.plane()) {
      grid.each_in_plane(z, grid.nodes.plane(), [&](Index i, Index at) {
        (to_field ? values[at] : plane[i]) = to_field ? plane[i] : values[at];
      });
    }
  }
}

} // namespace

void bind_grid(py::module_& module) {
  py::enum_<Scheme>(module, "Scheme")
      .value("hex1", Scheme::hex1)
      .value("tetra2", Scheme::tetra2)
      .value("hex8", Scheme::hex8)
      .value("hex1s", Scheme::hex1s);
  py::enum_<Extension>(module, "Extension")
      .value("periodic", Extension::periodic)
      .value("dirichlet", Extension::dirichlet)
      .value("neumann", Extension::neumann);

  py::class_<Grid, std::shared_ptr<Grid>>(module, "Grid")
      .def(py::init([](MPI_Fint comm, Shape shape, std::vector<Index> y_cuts,
                       std::vector<Index> z_cuts, std::array<double, 3> spacing,
                       Extensions extensions) {
        return std::make_shared<Grid>(std::make_shared<Pencils>(MPI_Comm_f2c(comm), shape,
                                                                std::move(y_cuts),
                                                                std::move(z_cuts)),
                                      spacing, extensions);
      }))
      .def_property_readonly("strides",
                             [](const Grid& g) { return Shape{g.component, g.plane, g.row}; })
      .def_property_readonly("length_scale", &Grid::length_scale)
      .def(
          "follow_matter",
          [](Grid& grid, const Values<std::uint8_t>& solid) { grid.follow_matter(span_of(solid)); })
      .def("slots", py::vectorize([](const Grid* grid, Index place) { return grid->slot(place); }))
      .def("places", py::vectorize([](const Grid* grid, Index slot) {
             return grid->stored ? grid->stored->place(slot) : slot;
           }))
      .def("copy_nodes", &copy_nodes)
      .def("is_layer", &Grid::is_layer)
      .def("fill_halo", &fill_halo)
      .def("fold_halo", &fold_halo)
      .def("work", &work)
      .def("force_product", &force_product)
      .def("advance", &advance);

  py::class_<Field>(module, "Field")
      .def(py::init<const Grid&>())
      .def_property_readonly("values",
                             [](const py::object& self) {
                               const auto& values = self.cast<const Field&>().values;
                               return py::array_t<double>(values.size(), values.data(), self);
                             })
      .def_property_readonly("macro",
                             [](const py::object& self) {
                               return py::array_t<double>(9, self.cast<const Field&>().macro.data(),
                                                          self);
                             })
      .def("combine", &combine);
}

} // namespace voxmech
