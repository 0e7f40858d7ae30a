cmake_minimum_required(VERSION 3.16)
project(consumer LANGUAGES CXX)

if(SAGALD_URL)
  include(FetchContent)
  FetchContent_Declare(sagald GIT_REPOSITORY "${SAGALD_URL}" GIT_TAG origin/fetched)
  FetchContent_MakeAvailable(sagald)
elseif(SAGALD_SOURCE)
  # A vendored Eigen: a target of this project's own, which belongs to no export set.
  add_library(vendored_eigen INTERFACE)
  add_library(Eigen3::Eigen ALIAS vendored_eigen)
  target_include_directories(vendored_eigen SYSTEM INTERFACE "${EIGEN_INCLUDE}")
  add_subdirectory("${SAGALD_SOURCE}" sagald)
else()
  foreach(later 0.99 1.0)
    find_package(sagald ${later} QUIET)
    if(sagald_FOUND)
      message(FATAL_ERROR "sagald ${sagald_VERSION} passed for ${later}")
    endif()
  endforeach()
  find_package(sagald 0.1 REQUIRED)  # What a project written for the first release asks for.
endif()

# Too old on purpose: the target must raise it.
set(CMAKE_CXX_STANDARD 11)
set(CMAKE_CXX_FLAGS "")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE sagald::sagald)
