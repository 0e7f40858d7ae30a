# Tests of compiling, linking and packaging, to which a sanitizer adds nothing.
if(SAGALD_SANITIZE)
  return()
endif()

# Eigen reports an allocation through an assertion, so this program keeps assertions on.
sagald_test(build allocation_test.cpp)
target_compile_definitions(test_build PRIVATE EIGEN_RUNTIME_NO_MALLOC)
target_compile_options(test_build PRIVATE -UNDEBUG -O1)

include(docs.cmake)

# The tests of the headers, the docs and the routes then leave out their parts that use it.
if(NOT TARGET sagald::mpi)
  sagald_skipped_test(build.mpi "MPI")
endif()

get_target_property(eigen_include Eigen3::Eigen INTERFACE_INCLUDE_DIRECTORIES)
list(GET eigen_include 0 eigen_include)
add_test(NAME build.headers
         COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/headers.sh" "${CMAKE_CXX_COMPILER}" "${eigen_include}")
set_tests_properties(build.headers PROPERTIES COST 100)  # The longest starts first.

file(GLOB refused CONFIGURE_DEPENDS refused/*.cpp)
foreach(source IN LISTS refused)
  get_filename_component(name "${source}" NAME_WE)
  add_test(NAME build.refused.${name}
           COMMAND "${CMAKE_COMMAND}" "-DCOMPILER=${CMAKE_CXX_COMPILER}" "-DSOURCE=${source}"
                   "-DROOT=${PROJECT_SOURCE_DIR}" "-DEIGEN=${eigen_include}"
                   -P "${CMAKE_CURRENT_SOURCE_DIR}/expect_errors.cmake")
endforeach()

foreach(route install fetch vendor)
  set(with_mpi OFF)  # One route stays without.
  if(TARGET sagald::mpi AND NOT route STREQUAL "fetch")
    set(with_mpi ON)
  endif()
  add_test(NAME build.${route}
           COMMAND "${CMAKE_COMMAND}" -DROUTE=${route} "-DCOMPILER=${CMAKE_CXX_COMPILER}"
                   "-DGENERATOR=${CMAKE_GENERATOR}" "-DROOT=${PROJECT_SOURCE_DIR}" "-DEIGEN_DIR=${Eigen3_DIR}"
                   "-DEIGEN=${eigen_include}" "-DWORK=${CMAKE_CURRENT_BINARY_DIR}/${route}"
                   -DWITH_MPI=${with_mpi} -P "${CMAKE_CURRENT_SOURCE_DIR}/consume.cmake")
endforeach()

add_test(NAME build.setup COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/setup_test.sh")
add_test(NAME build.layers COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/layers_test.sh")
