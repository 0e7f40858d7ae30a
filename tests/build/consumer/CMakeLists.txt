cmake_minimum_required(VERSION 3.16)
project(consumer LANGUAGES CXX)

if(SAGALD_URL)
  include(FetchContent)
  FetchContent_Declare(sagald GIT_REPOSITORY "${SAGALD_URL}" GIT_TAG origin/fetched)
  FetchContent_MakeAvailable(sagald)
else()
  find_package(sagald 0.1 REQUIRED)
endif()

# Too old on purpose: the target must raise it.
set(CMAKE_CXX_STANDARD 11)
set(CMAKE_CXX_FLAGS "")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE sagald::sagald)
