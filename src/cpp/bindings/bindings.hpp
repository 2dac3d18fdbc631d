#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace voxmech {

namespace py = pybind11;

void bind_grid(py::module_& module);
void bind_green(py::module_& module);
void bind_user_laws(py::module_& module);
void bind_body(py::module_& module);

} // namespace voxmech
