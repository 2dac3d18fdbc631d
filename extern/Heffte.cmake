# heFFTe is optional. Put its prefix in CMAKE_PREFIX_PATH or Heffte_ROOT to have it found.
option(VOXMECH_HEFFTE "Offer transposes through heFFTe if it is installed" ON)

add_library(voxmech_heffte INTERFACE)
if(VOXMECH_HEFFTE)
  find_package(Heffte 2.4 QUIET)
endif()
if(VOXMECH_HEFFTE AND Heffte_FOUND)
  message(STATUS "heFFTe: ${Heffte_VERSION}")
  target_link_libraries(voxmech_heffte INTERFACE Heffte::Heffte)
  target_compile_definitions(voxmech_heffte INTERFACE VOXMECH_HEFFTE="${Heffte_VERSION}")
else()
  message(STATUS "heFFTe: not used")
endif()
