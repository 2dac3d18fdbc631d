# Finds FFTW 3 in double and single precision, as the target FFTW::FFTW.
# Set FFTW_ROOT (a CMake or environment variable) for an installation outside the usual places.
find_path(FFTW_INCLUDE_DIR fftw3.h HINTS ENV FFTW_INC ENV FFTW_DIR PATH_SUFFIXES include)
find_library(FFTW_DOUBLE_LIBRARY fftw3 HINTS ENV FFTW_DIR PATH_SUFFIXES lib)
find_library(FFTW_FLOAT_LIBRARY fftw3f HINTS ENV FFTW_DIR PATH_SUFFIXES lib)

include(FindPackageHandleStandardArgs)
find_package_handle_standard_args(
  FFTW
  REQUIRED_VARS FFTW_DOUBLE_LIBRARY FFTW_FLOAT_LIBRARY FFTW_INCLUDE_DIR
  REASON_FAILURE_MESSAGE "Install FFTW 3 in both precisions (libfftw3-dev), or set FFTW_ROOT.")

if(FFTW_FOUND AND NOT TARGET FFTW::FFTW)
  add_library(FFTW::FFTW INTERFACE IMPORTED)
  target_include_directories(FFTW::FFTW INTERFACE "${FFTW_INCLUDE_DIR}")
  target_link_libraries(FFTW::FFTW INTERFACE "${FFTW_DOUBLE_LIBRARY}" "${FFTW_FLOAT_LIBRARY}")
endif()
