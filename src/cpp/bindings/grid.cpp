#include "bindings/bindings.hpp"
#include "grid/algebra.hpp"
#include "grid/halo.hpp"

namespace voxmech {
namespace {

/// Between a field and an array indexed [component][z][y][x], from the plane `first`.
void copy_nodes(const Grid& grid, Field& field, Index first, Values<double> array, bool to_field) {
  double* row = array.mutable_data();
  for (int c = 0; c < grid.components; ++c) {
    double* values = field.values.data() + c * grid.component;
    for (Index z = first; z < first + array.shape(1); ++z) {
      for (Index y = 0; y < grid.nodes.y.size(); ++y, row += grid.row) {
        grid.each_in_row(y, z, [&](Index x, Index at) {
          (to_field ? values[at] : row[x]) = to_field ? row[x] : values[at];
        });
      }
    }
  }
}

template <class T> py::class_<FieldOf<T>> bind_field(py::module_& module, const char* name) {
  using Bound = FieldOf<T>;
  return py::class_<Bound>(module, name)
      .def(py::init<const Grid&>())
      .def_property_readonly("values",
                             [](const py::object& self) {
                               const auto& values = self.cast<const Bound&>().values;
                               return py::array_t<T>(values.size(), values.data(), self);
                             })
      .def_property_readonly("macro", [](const py::object& self) {
        return py::array_t<double>(9, self.cast<const Bound&>().macro.data(), self);
      });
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
      .def("scalar", &Grid::scalar)
      .def_readonly("components", &Grid::components)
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
      .def("fill_halo", &fill_halo<double>)
      .def("fold_halo", &fold_halo<double>)
      .def("fold_halo", &fold_halo<float>)
      .def("work", &work)
      .def("force_product", &force_product)
      .def("advance", &advance<double>)
      .def("advance", &advance<float>);

  bind_field<double>(module, "Field").def("combine", &combine);
  bind_field<float>(module, "SingleField");
}

} // namespace voxmech
