find_package(Catch2 REQUIRED)

# Compiling the samplers takes most of the time, and in one unit it is done once.
option(SAGALD_MERGE_TESTS "Build the library's tests as one program, not one for each folder" ON)

# Only some builds of Catch2 2 ship a compiled main.
if(TARGET Catch2::Catch2WithMain)
  set(sagald_catch Catch2::Catch2WithMain)
else()
  file(GENERATE OUTPUT catch_main.cpp CONTENT "#define CATCH_CONFIG_MAIN\n#include <catch2/catch.hpp>\n")
  add_library(catch_main STATIC "${CMAKE_CURRENT_BINARY_DIR}/catch_main.cpp")
  target_link_libraries(catch_main PUBLIC Catch2::Catch2)
  set(sagald_catch catch_main)
endif()

# sagald_test(area sources...)
# Builds the Catch2 program test_<area>, which ctest runs as <area> from the project's root. ThreadSanitizer
# gets the tests tagged [threads] alone, and AddressSanitizer all but those tagged [slow]. Those tagged [shards]
# run apart, on three MPI ranks, and those tagged [needs_<what>] as <area>.needs_<what>.
function(sagald_test area)
  sagald_program(test_${area} ${ARGN})
  target_link_libraries(test_${area} PRIVATE ${sagald_catch})
  target_include_directories(test_${area} PRIVATE "${PROJECT_SOURCE_DIR}/tests")
  target_compile_definitions(test_${area} PRIVATE SAGALD_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  if(SAGALD_SANITIZE STREQUAL "thread")
    set(selection "[threads]")
  elseif(SAGALD_SANITIZE)
    set(selection "~[slow]")
    # AddressSanitizer pays for every byte of a chunk, used or not.
    target_compile_definitions(test_${area} PRIVATE SAGALD_CHUNK_BYTES=262144)
    target_compile_definitions(test_${area} PRIVATE SAGALD_FEWER_DRAWS)  # For support/moments.hpp.
    target_compile_definitions(test_${area} PRIVATE SAGALD_WITHOUT_SLOW_TESTS)  # For support/catch.hpp.
  elseif(NOT MSVC)
    target_compile_options(test_${area} PRIVATE $<$<CONFIG:Release>:-O2>)
  endif()
  if(ARGN MATCHES "/shards/[^/;]*(;|$)")
    sagald_shard_tests(test_${area} "${selection}[shards]")
    string(APPEND selection "~[shards]")
  endif()
  sagald_needs(needs ${ARGN})
  set(others "${selection}")
  foreach(need IN LISTS needs)
    sagald_skippable_test(${area}.${need} test_${area} "${selection}[${need}]")
    string(APPEND others "~[${need}]")
  endforeach()
  if(NOT area STREQUAL "shards")
    # Catch2 2 lets hidden tests through a filter that only excludes.
    add_test(NAME ${area} COMMAND test_${area} "${others}~[.]" WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
    # Here a test that lacks its tag would pass without having run.
    set_tests_properties(${area} PROPERTIES TIMEOUT 600 FAIL_REGULAR_EXPRESSION "not run: needs")
  endif()
endfunction()

# The tags that begin with needs_, of those tests in `sources` that this build runs.
function(sagald_needs result)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${ARGN})
  set(lines "")
  foreach(source IN LISTS ARGN)
    file(STRINGS "${source}" tagged REGEX "\\[needs_[a-z_]+\\]")
    list(APPEND lines ${tagged})
  endforeach()
  if(SAGALD_SANITIZE STREQUAL "thread")
    list(FILTER lines INCLUDE REGEX "\\[threads\\]")
  elseif(SAGALD_SANITIZE)
    list(FILTER lines EXCLUDE REGEX "\\[slow\\]")
  endif()
  string(REGEX MATCHALL "needs_[a-z_]+" needs "${lines}")
  list(REMOVE_DUPLICATES needs)
  set(${result} "${needs}" PARENT_SCOPE)
endfunction()

# Skipped if support/needs.hpp says that something is missing, or the tests are not compiled for this system.
# A match overrules the exit status, so the output must also end in Catch2's report of no failure.
function(sagald_skippable_test name program selection)
  add_test(NAME ${name} COMMAND ${program} "${selection}" WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
  set_tests_properties(${name} PROPERTIES TIMEOUT 600
                       SKIP_REGULAR_EXPRESSION "(not run: needs.*All tests passed [(][^)]*[)]|No tests ran)[\r\n]*$")
endfunction()

# Stands in for tests that cannot be built.
function(sagald_skipped_test name what)
  add_test(NAME ${name} COMMAND "${CMAKE_COMMAND}" -E echo "not run: needs ${what}")
  set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "not run")
endfunction()

function(sagald_shard_tests program selection)
  target_link_libraries(${program} PRIVATE sagald::mpi)
  add_test(NAME shards COMMAND bash "${PROJECT_SOURCE_DIR}/cmake/mpirun.sh" 3 $<TARGET_FILE:${program}> ${selection})
  # MPI's libraries keep memory to the end, which would pass for leaks.
  set_tests_properties(shards PROPERTIES TIMEOUT 900 ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)
  if(TARGET shards AND NOT SAGALD_SANITIZE)
    add_dependencies(${program} shards)
    add_test(NAME shards.example COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/shards/example_test.sh" $<TARGET_FILE:shards>)
    set_tests_properties(shards.example PROPERTIES TIMEOUT 300)
  elseif(NOT SAGALD_SANITIZE)
    sagald_skipped_test(shards.example "SAGALD_BUILD_EXAMPLES")
  endif()
endfunction()

# The files among `sources` that hold a test tagged [threads].
function(sagald_threaded_sources result)
  set(threaded "")
  foreach(source IN LISTS ARGN)
    file(STRINGS "${source}" tagged REGEX "\\[threads\\]")
    if(tagged)
      list(APPEND threaded "${source}")
    endif()
  endforeach()
  set(${result} "${threaded}" PARENT_SCOPE)
endfunction()

# Each folder is one program, unless it has a CMakeLists.txt of its own.
file(GLOB entries CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" */*.cpp */CMakeLists.txt)
list(TRANSFORM entries REPLACE "/.*" "")
list(REMOVE_DUPLICATES entries)
if(NOT TARGET sagald::mpi)
  list(REMOVE_ITEM entries shards)
  sagald_skipped_test(shards "MPI")
endif()
foreach(area IN LISTS entries)
  file(GLOB sources "${area}/*.cpp")
  if(SAGALD_SANITIZE STREQUAL "thread")
    sagald_threaded_sources(sources ${sources})
    if(NOT sources)
      continue()
    endif()
  endif()
  if(EXISTS "${CMAKE_CURRENT_SOURCE_DIR}/${area}/CMakeLists.txt")
    add_subdirectory(${area})
  elseif(SAGALD_MERGE_TESTS)
    list(APPEND merged ${sources})
  else()
    sagald_test(${area} ${sources})
  endif()
endforeach()
if(merged)
  sagald_test(library ${merged})
  set_tests_properties(library PROPERTIES COST 200 TIMEOUT 3000)  # The longest starts first.
endif()
