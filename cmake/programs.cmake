# How the project's own examples, benchmarks and tests are compiled. None of this reaches sagald::sagald.
include(CheckCXXCompilerFlag)

option(SAGALD_NATIVE "Compile our own programs with -march=native" ON)
set(SAGALD_SANITIZE "" CACHE STRING "Sanitizer for our own programs: address (with undefined) or thread")

if(sagald_is_top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")
check_cxx_compiler_flag(-march=native SAGALD_HAS_MARCH_NATIVE)

set(sagald_warnings -Wall -Wextra -Wpedantic -Wshadow -Wconversion)
set(sagald_native -march=native)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # Once Eigen inlines them, g++ 12 reports the deliberately undefined registers of its own AVX-512 intrinsics,
  # and wide loads from short vectors in loops that never run.
  list(APPEND sagald_native -Wno-uninitialized -Wno-maybe-uninitialized -Wno-array-bounds)
endif()

if(SAGALD_SANITIZE STREQUAL "address")
  set(sagald_sanitizer -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
elseif(SAGALD_SANITIZE STREQUAL "thread")
  set(sagald_sanitizer -fsanitize=thread)
elseif(SAGALD_SANITIZE)
  message(FATAL_ERROR "SAGALD_SANITIZE must be address, thread or empty; got ${SAGALD_SANITIZE}")
endif()

# sagald_program(target [PORTABLE] sources...)
# Builds bin/target. PORTABLE leaves out -march=native. The sources are compiled as one unit, since parsing
# Eigen takes most of the time of each.
function(sagald_program target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "PORTABLE" "" "")
  add_executable(${target} ${arg_UNPARSED_ARGUMENTS})
  target_link_libraries(${target} PRIVATE sagald::sagald)
  target_include_directories(${target} PRIVATE "${PROJECT_SOURCE_DIR}")
  list(LENGTH arg_UNPARSED_ARGUMENTS source_count)
  if(source_count GREATER 1)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
  if(NOT MSVC)
    target_compile_options(${target} PRIVATE ${sagald_warnings})
  endif()
  if(SAGALD_NATIVE AND SAGALD_HAS_MARCH_NATIVE AND NOT arg_PORTABLE)
    target_compile_options(${target} PRIVATE ${sagald_native})
  endif()
  if(SAGALD_SANITIZE)
    target_compile_options(${target} PRIVATE ${sagald_sanitizer} -O1 -g1 -UNDEBUG -fno-omit-frame-pointer)
    target_link_options(${target} PRIVATE ${sagald_sanitizer})
  endif()
endfunction()
