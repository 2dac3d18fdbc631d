# The kernels are compiled once for each instruction set, and each set becomes a module of its own,
# so no code for a newer processor can leak into the module for an older one.
add_library(
  voxmech_common STATIC
  grid/buffer.cpp grid/grid.cpp grid/halo.cpp grid/pencils.cpp grid/shared_memory.cpp grid/stored_nodes.cpp
  green/coefficients.cpp green/frequencies.cpp mechanics/surface.cpp
  transform/axis.cpp transform/reshape.cpp transform/reshape_heffte.cpp transform/reshape_mpi.cpp)
file(GLOB external_laws CONFIGURE_DEPENDS laws/external/*.cpp)
target_sources(voxmech_common PRIVATE ${external_laws})
target_include_directories(voxmech_common PUBLIC .)
target_precompile_headers(voxmech_common PRIVATE precompiled.hpp)
target_link_libraries(voxmech_common PUBLIC MPI::MPI_CXX FFTW::FFTW PRIVATE voxmech_heffte ${CMAKE_DL_LIBS})

file(GLOB laws CONFIGURE_DEPENDS laws/*.cpp)
set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl -mprefer-vector-width=512)
foreach(isa IN LISTS VOXMECH_ISAS)
  add_library(
    voxmech_${isa} OBJECT
    grid/algebra.cpp
    green/green.cpp
    mechanics/body.cpp mechanics/element.cpp mechanics/hourglass.cpp mechanics/layout.cpp
    mechanics/single_stiffness.cpp mechanics/stencil.cpp
    multilevel/aggregates.cpp multilevel/assembler.cpp multilevel/elimination.cpp
    multilevel/coarsening.cpp multilevel/ghosts.cpp multilevel/levels.cpp multilevel/matrix.cpp
    multilevel/multilevel.cpp multilevel/pieces.cpp
    scalar/diffusion.cpp
    transform/line_transform.cpp transform/pencil_transform.cpp transform/tile_dft.cpp
    ${laws})
  target_compile_options(voxmech_${isa} PUBLIC ${flags_${isa}})
  target_link_libraries(voxmech_${isa} PUBLIC voxmech_common)
  target_precompile_headers(voxmech_${isa} PRIVATE precompiled.hpp)
endforeach()

if(VOXMECH_PYTHON)
  add_subdirectory(bindings)
endif()
