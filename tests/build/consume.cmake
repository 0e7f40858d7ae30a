# Builds and runs consumer/ as an outside project, which gets sagald by ROUTE: install, fetch or vendor.
cmake_minimum_required(VERSION 3.16)

function(run)
  execute_process(COMMAND ${ARGN} RESULT_VARIABLE status)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "Failed (${status}): ${ARGN}")
  endif()
endfunction()

# As on a machine that has Eigen and none of our programs' packages.
set(options -G "${GENERATOR}" "-DCMAKE_CXX_COMPILER=${COMPILER}" "-DEigen3_DIR=${EIGEN_DIR}"
            --no-warn-unused-cli -DCMAKE_FIND_ROOT_PATH=${WORK}/nothing
            -DCMAKE_FIND_ROOT_PATH_MODE_INCLUDE=ONLY -DCMAKE_FIND_ROOT_PATH_MODE_LIBRARY=ONLY)
foreach(package Catch2 benchmark CLI11)
  list(APPEND options -DCMAKE_DISABLE_FIND_PACKAGE_${package}=ON)
endforeach()

if(NOT WITH_MPI)
  list(APPEND options -DCMAKE_DISABLE_FIND_PACKAGE_MPI=ON)
else()
  list(FILTER options EXCLUDE REGEX "FIND_ROOT_PATH")
  list(APPEND options -DWITH_MPI=ON)
endif()

# A copy holds uncommitted changes too, and can be removed to show that nothing points back at it.
file(REMOVE_RECURSE "${WORK}")
file(GLOB contents "${ROOT}/*")
list(FILTER contents INCLUDE REGEX "/(CMakeLists.txt|LICENSE|benchmarks|cmake|examples|include|tests)$")
file(COPY ${contents} DESTINATION "${WORK}/source")

if(ROUTE STREQUAL "install")
  run("${CMAKE_COMMAND}" -S "${WORK}/source" -B "${WORK}/staging" ${options})
  run("${CMAKE_COMMAND}" --install "${WORK}/staging" --prefix "${WORK}/installed")
  file(REMOVE_RECURSE "${WORK}/source" "${WORK}/staging")
  file(RENAME "${WORK}/installed" "${WORK}/moved")
  list(APPEND options "-DCMAKE_PREFIX_PATH=${WORK}/moved")
elseif(ROUTE STREQUAL "vendor")
  list(APPEND options "-DSAGALD_SOURCE=${WORK}/source" "-DEIGEN_INCLUDE=${EIGEN}"
                      -DCMAKE_DISABLE_FIND_PACKAGE_Eigen3=ON)
  # sagald goes into its parent's installation only on request.
  foreach(request -USAGALD_INSTALL -DSAGALD_INSTALL=ON)
    if(EXISTS "${WORK}/installed/include/sagald")
      message(FATAL_ERROR "A subproject installed itself unasked")
    endif()
    run("${CMAKE_COMMAND}" -S "${ROOT}/tests/build/consumer" -B "${WORK}/consumer" ${options} ${request})
    run("${CMAKE_COMMAND}" --install "${WORK}/consumer" --prefix "${WORK}/installed" OUTPUT_QUIET)
  endforeach()
  if(NOT EXISTS "${WORK}/installed/include/sagald/sagald.hpp")
    message(FATAL_ERROR "SAGALD_INSTALL=ON installed no headers")
  endif()
else()
  # Under a git hook these would send the commands below to the checkout's own repository.
  foreach(variable GIT_DIR GIT_WORK_TREE GIT_INDEX_FILE)
    unset(ENV{${variable}})
  endforeach()
  set(git git -C "${WORK}/source" -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false)
  run(${git} init --quiet)
  run(${git} add --all)
  run(${git} commit --quiet --message "A copy to fetch")
  run(${git} branch fetched)
  list(APPEND options "-DSAGALD_URL=file://${WORK}/source")
endif()

run("${CMAKE_COMMAND}" -S "${ROOT}/tests/build/consumer" -B "${WORK}/consumer" ${options})
run("${CMAKE_COMMAND}" --build "${WORK}/consumer")
run("${WORK}/consumer/consumer")
if(WITH_MPI)
  run("${WORK}/consumer/sharded")
endif()

file(READ "${WORK}/consumer/compile_commands.json" commands)
if(commands MATCHES " -(march|W)[^ ]*")
  message(FATAL_ERROR "sagald::sagald forces ${CMAKE_MATCH_0} on its users")
endif()
