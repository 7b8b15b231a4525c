cmake_minimum_required(VERSION 3.18)
project(scip_gpuprop LANGUAGES CXX)

option(GPUPROP_WERROR "Treat warnings as errors" OFF)

if(WIN32 AND NOT ZIG)
  message(FATAL_ERROR "On Windows, scip-gpuprop is compiled by the Clang of the Python package "
                      "ziglang. 'pip install .' fetches and uses it, unless CMAKE_ARGS or "
                      "--config-settings name another toolchain.")
elseif(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "scip-gpuprop needs GCC or Clang")
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module
             ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

# kernels/rules.h needs each operation rounded on its own, in the mode that is set at run time.
set(FLAGS -frounding-math -ffp-contract=off -fno-fast-math -Wall -Wextra -Wshadow)
if(CMAKE_CXX_COMPILER_ID MATCHES "Clang")
  list(APPEND FLAGS -Wno-bitwise-instead-of-logical)  # the same rules serve SIMD masks
endif()
if(GPUPROP_WERROR)
  list(APPEND FLAGS -Werror)
endif()

nanobind_add_module(_core STABLE_ABI NOMINSIZE NB_SUPPRESS_WARNINGS
  kernels/bindings.cpp
  kernels/common/pool.cpp
  kernels/common/system.cpp
  kernels/files/bindings.cpp
  kernels/files/lp.cpp
  kernels/files/lp_reader.cpp
  kernels/files/lp_rows.cpp
  kernels/files/lp_tokens.cpp
  kernels/files/mps.cpp
  kernels/files/mps_bounds.cpp
  kernels/files/mps_sections.cpp
  kernels/files/mps_sets.cpp
  kernels/incremental/dive.cpp
  kernels/incremental/half_rows.cpp
  kernels/incremental/learning_dive.cpp
  kernels/incremental/prober.cpp
  kernels/incremental/repair.cpp
  kernels/incremental/trace.cpp
  kernels/lp/bindings.cpp
  kernels/lp/layout.cpp
  kernels/lp/safe_bound.cpp
  kernels/presolve/bindings.cpp
  kernels/presolve/reductions.cpp
  kernels/presolve/restriction.cpp
  kernels/presolve/substitution.cpp
  kernels/scip/bindings.cpp
  kernels/scip/extraction.cpp
  kernels/scip/guard.cpp
  kernels/scip/handback.cpp
  kernels/scip/logic.cpp
  kernels/scip/node_callbacks.cpp
  kernels/scip/nodes.cpp
  kernels/scip/sub_mip.cpp
  kernels/search/bindings.cpp
  kernels/search/local_search.cpp
  kernels/search/presolved_problem.cpp
  kernels/sweep/engine.cpp
  kernels/sweep/layout.cpp
  kernels/sweep/path_sweeps.cpp
  kernels/sweep/rounds.cpp
  kernels/sweep/sequential.cpp
  kernels/sweep/trail.cpp
  kernels/sweep/worklist.cpp)
if(WIN32 AND CMAKE_CROSSCOMPILING)
  set_target_properties(_core PROPERTIES SUFFIX .pyd)  # nanobind asks the Python of the host
endif()
target_compile_options(_core PRIVATE ${FLAGS})
target_link_libraries(_core PRIVATE Threads::Threads)
foreach(library nanobind-static nanobind-static-abi3)
  if(TARGET ${library})
    set_target_properties(${library} PROPERTIES UNITY_BUILD ON)  # a quarter off the build time
  endif()
endforeach()

# Only these objects use wider instructions, and the engine picks one at run time.
function(add_instruction_set name)
  add_library(simd_${name} OBJECT kernels/sweep/simd.cpp)
  target_compile_definitions(simd_${name} PRIVATE GP_KERNELS=${name}_kernels)
  target_compile_options(simd_${name} PRIVATE ${FLAGS} ${ARGN})
  add_library(lp_${name} OBJECT kernels/lp/passes.cpp)
  target_compile_definitions(lp_${name} PRIVATE GP_PASSES=${name}_passes)
  target_compile_options(lp_${name} PRIVATE ${FLAGS} -fno-rounding-math ${ARGN})
  target_link_libraries(_core PRIVATE simd_${name} lp_${name})
endfunction()

add_instruction_set(portable)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" TARGET_IS_X86_64)
if(TARGET_IS_X86_64)
  add_instruction_set(avx2 -mavx2 -mpopcnt)
  # GCC would keep pairs of pointers in a vector, and advance them by a slow multiplication.
  add_instruction_set(avx512 -mavx512f -mavx512dq -mavx512vl -mpopcnt -fno-tree-slp-vectorize)
endif()

install(TARGETS _core LIBRARY DESTINATION scip_gpuprop)
install(FILES kernels/rules.h kernels/matrix.h kernels/deductions.h DESTINATION scip_gpuprop/_kernels)
install(DIRECTORY kernels/cuda DESTINATION scip_gpuprop/_kernels)
install(FILES kernels/lp/view.h kernels/lp/steps.h DESTINATION scip_gpuprop/_kernels/lp)
