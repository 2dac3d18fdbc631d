#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <span>

namespace voxmech {

namespace py = pybind11;

template <class T> using Values = py::array_t<T, py::array::c_style>;

template <class T> std::span<const T> span_of(const Values<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

void bind_grid(py::module_& module);
void bind_green(py::module_& module);
void bind_user_laws(py::module_& module);
void bind_body(py::module_& module);
void bind_diffusion(py::module_& module);
void bind_multilevel(py::module_& module);

} // namespace voxmech
