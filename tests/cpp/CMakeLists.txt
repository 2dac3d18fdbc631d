find_package(doctest REQUIRED)
include(CheckCXXSourceRuns)

# These sources hold no vector code, so every instruction set shares their objects.
add_library(
  voxmech_test_cases OBJECT
  main.cpp support.cpp direct_sums.cpp
  test_body.cpp test_derivatives.cpp test_green.cpp test_grid.cpp test_line_transform.cpp
  test_multilevel.cpp test_pencil_transform.cpp)
target_include_directories(voxmech_test_cases PUBLIC .)
target_link_libraries(voxmech_test_cases PUBLIC voxmech_common doctest::doctest)
target_compile_definitions(voxmech_test_cases PUBLIC DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_compile_options(voxmech_test_cases PRIVATE -O0) # they take longer to optimise than to run
target_precompile_headers(voxmech_test_cases PRIVATE ${PROJECT_SOURCE_DIR}/src/cpp/precompiled.hpp)

set(environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_ess_singleton_isolated=1
    OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_rmaps_base_oversubscribe=1 # Open MPI 4
    PRTE_MCA_hwloc_default_binding_policy=none # Open MPI 5
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    ASAN_OPTIONS=detect_leaks=0) # Open MPI never frees much of what it allocates

function(add_core_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 300)
endfunction()

set(feature_avx2 avx2)
set(feature_avx512 avx512vl)
foreach(isa IN LISTS VOXMECH_ISAS)
  if(DEFINED feature_${isa})
    check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"${feature_${isa}}\"); }"
                          runs_${isa})
    if(NOT runs_${isa})
      continue()
    endif()
  endif()
  # The kernels come first, so that the linker keeps the same inline functions as in the module.
  add_executable(test_${isa} $<TARGET_OBJECTS:voxmech_${isa}>)
  add_library(test_simd_${isa} OBJECT test_simd.cpp derivatives/derivatives.cpp
                                      derivatives/fourier_space.cpp derivatives/real_space.cpp)
  target_compile_options(test_simd_${isa} PRIVATE -O1)
  target_link_libraries(test_simd_${isa} PRIVATE voxmech_${isa} voxmech_test_cases)
  target_link_libraries(test_${isa} PRIVATE test_simd_${isa} voxmech_test_cases)
  add_core_test(${isa}-1-rank test_${isa})
  set(newest test_${isa})
endforeach()

if(NOT newest)
  message(FATAL_ERROR "This processor can run none of VOXMECH_ISAS, so nothing can be tested.")
endif()
foreach(ranks 2 3 4 6)
  add_core_test(${ranks}-ranks ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks}
                ${MPIEXEC_PREFLAGS} $<TARGET_FILE:${newest}> --test-suite-exclude=serial)
endforeach()
# As between machines: Open MPI may use nothing but TCP.
add_core_test(4-ranks-tcp ${CMAKE_COMMAND} -E env OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,tcp
              OMPI_MCA_btl_tcp_if_include=lo ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 4
              ${MPIEXEC_PREFLAGS} $<TARGET_FILE:${newest}> --test-case=*trans*
              --test-suite-exclude=serial)
