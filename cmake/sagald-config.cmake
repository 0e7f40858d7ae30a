# Read by `find_package(sagald)`; defines sagald::sagald, and sagald::mpi where there is an MPI.
# `COMPONENTS mpi` insists on that.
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
include("${CMAKE_CURRENT_LIST_DIR}/sagald-mpi.cmake")

foreach(sagald_component IN LISTS sagald_FIND_COMPONENTS)
  if(TARGET sagald::${sagald_component})
    set(sagald_${sagald_component}_FOUND TRUE)
  elseif(sagald_FIND_REQUIRED_${sagald_component})
    set(sagald_FOUND FALSE)
    set(sagald_NOT_FOUND_MESSAGE "sagald's only component is mpi, which needs an MPI; ${sagald_component} was not found")
  endif()
endforeach()
