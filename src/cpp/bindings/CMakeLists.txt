find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

python_add_library(_cpu MODULE WITH_SOABI cpu.cpp)
install(TARGETS _cpu DESTINATION voxmech/_native)

add_library(voxmech_bindings OBJECT body.cpp diffusion.cpp green.cpp grid.cpp module.cpp
                                    multilevel.cpp user_laws.cpp)
target_link_libraries(voxmech_bindings PUBLIC voxmech_common pybind11::module)
target_compile_options(voxmech_bindings PRIVATE -O1)
target_precompile_headers(voxmech_bindings PRIVATE <pybind11/numpy.h> <pybind11/stl.h>)

foreach(isa IN LISTS VOXMECH_ISAS)
  # The kernels come first, so that the linker keeps their faster copies of inline functions.
  python_add_library(core_${isa} MODULE WITH_SOABI $<TARGET_OBJECTS:voxmech_${isa}>)
  target_link_libraries(core_${isa} PRIVATE voxmech_bindings)
  set_target_properties(core_${isa} PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${isa})
  install(TARGETS core_${isa} DESTINATION voxmech/_native/${isa})
endforeach()
