# Read by `find_package(sagald)`; defines sagald::sagald.
include(CMakeFindDependencyMacro)

# Eigen's version file accepts one major version at a time, so the version is checked here.
if(NOT TARGET Eigen3::Eigen)
  find_dependency(Eigen3 NO_MODULE)
  if(Eigen3_VERSION VERSION_LESS 3.4)
    set(sagald_FOUND FALSE)
    set(sagald_NOT_FOUND_MESSAGE "sagald needs Eigen 3.4 or later; found ${Eigen3_VERSION} in ${Eigen3_DIR}")
    return()
  endif()
endif()
find_dependency(Threads)

if(NOT TARGET sagald::sagald)
  include("${CMAKE_CURRENT_LIST_DIR}/sagald-targets.cmake")
  set_property(TARGET sagald::sagald APPEND PROPERTY INTERFACE_LINK_LIBRARIES Eigen3::Eigen)
endif()
