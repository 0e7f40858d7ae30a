cmake_minimum_required(VERSION 3.16)
file(STRINGS include/sagald/detail/base/release.hpp sagald_release REGEX "kRelease = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" sagald_release "${sagald_release}")
project(sagald VERSION ${sagald_release} LANGUAGES CXX
        DESCRIPTION "Bayesian posterior sampling on streams of data")

# A project that fetches sagald gets the headers alone, and so does an install without our programs' packages.
string(COMPARE EQUAL "${PROJECT_SOURCE_DIR}" "${CMAKE_SOURCE_DIR}" sagald_is_top_level)
set(sagald_can_build_programs OFF)
if(sagald_is_top_level AND NOT (DEFINED SAGALD_BUILD_TESTS AND DEFINED SAGALD_BUILD_EXAMPLES))
  find_package(Catch2 QUIET)
  find_package(CLI11 QUIET)
  find_library(SAGALD_FOUND_LIBCSV csv)
  find_library(SAGALD_FOUND_UTF8PROC utf8proc)
  if(Catch2_FOUND AND CLI11_FOUND AND SAGALD_FOUND_LIBCSV AND SAGALD_FOUND_UTF8PROC)
    set(sagald_can_build_programs ON)
  else()
    message(STATUS "sagald: Catch2, CLI11, libcsv or utf8proc is missing, so SAGALD_BUILD_TESTS and "
                   "SAGALD_BUILD_EXAMPLES default to OFF")
  endif()
endif()
option(SAGALD_BUILD_TESTS "Build the tests (needs Catch2)" ${sagald_can_build_programs})
option(SAGALD_BUILD_EXAMPLES "Build the examples (needs CLI11, libcsv and utf8proc)" ${sagald_can_build_programs})
option(SAGALD_BUILD_BENCHMARKS "Build the benchmarks (needs Google Benchmark)" OFF)
option(SAGALD_BUILD_FUZZER "Build the checkpoint fuzzer (needs Clang)" OFF)
option(SAGALD_INSTALL "Install the headers and the CMake package" ${sagald_is_top_level})

# Eigen's version file accepts one major version at a time, so the version is checked here.
if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 REQUIRED NO_MODULE)
  if(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "sagald needs Eigen 3.4 or later; found ${Eigen3_VERSION} in ${Eigen3_DIR}")
  endif()
endif()
find_package(Threads REQUIRED)
include(GNUInstallDirs)

# No -march here: Eigen's allocator depends on it, so the choice belongs to the whole of the user's program.
add_library(sagald INTERFACE)
add_library(sagald::sagald ALIAS sagald)
target_include_directories(sagald INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                            $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(sagald INTERFACE cxx_std_17)
# A parent's own Eigen target cannot be exported, so the installed package links Eigen when it is found.
target_link_libraries(sagald INTERFACE $<BUILD_INTERFACE:Eigen3::Eigen> Threads::Threads)

# Optional, and left out where there is no MPI. -DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON skips the search.
set(sagald_mpi_scope GLOBAL)
if(sagald_is_top_level)
  set(MPI_CXX_SKIP_MPICXX ON)  # We use the C interface only.
endif()
include(cmake/sagald-mpi.cmake)

if(SAGALD_INSTALL)
  include(cmake/install.cmake)
endif()

# Without examples, benchmarks or tests there is nothing to compile.
if(NOT (SAGALD_BUILD_EXAMPLES OR SAGALD_BUILD_BENCHMARKS OR SAGALD_BUILD_TESTS OR SAGALD_BUILD_FUZZER))
  return()
endif()

include(cmake/programs.cmake)
if(SAGALD_BUILD_EXAMPLES AND EXISTS "${PROJECT_SOURCE_DIR}/examples/CMakeLists.txt")
  if(SAGALD_SANITIZE)
    add_subdirectory(examples EXCLUDE_FROM_ALL)  # Only those that a test depends on are built.
  else()
    add_subdirectory(examples)
  endif()
endif()
if(SAGALD_BUILD_BENCHMARKS AND EXISTS "${PROJECT_SOURCE_DIR}/benchmarks/CMakeLists.txt")
  add_subdirectory(benchmarks)
endif()
if(SAGALD_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(SAGALD_BUILD_FUZZER)
  sagald_program(fuzz_loader tests/checkpoint/fuzz/loader.cpp)
  target_compile_options(fuzz_loader PRIVATE -O2 -fsanitize=fuzzer
                         "-fsanitize-coverage-allowlist=${PROJECT_SOURCE_DIR}/tests/checkpoint/fuzz/guided.txt")
  target_compile_definitions(fuzz_loader PRIVATE SAGALD_CHUNK_BYTES=512 SAGALD_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_options(fuzz_loader PRIVATE -fsanitize=fuzzer)
endif()
