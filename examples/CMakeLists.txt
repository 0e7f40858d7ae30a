find_package(CLI11 REQUIRED)

sagald_program(minimal minimal.cpp)
sagald_program(softmax softmax.cpp)
sagald_program(bandit bandit.cpp)
target_link_libraries(bandit PRIVATE CLI11::CLI11)
sagald_program(ads ads.cpp)
target_link_libraries(ads PRIVATE CLI11::CLI11)
if(SAGALD_BUILD_TESTS AND NOT MSVC)
  # The tests run them only briefly, so a quick build matters more.
  set_source_files_properties(minimal.cpp softmax.cpp bandit.cpp ads.cpp PROPERTIES COMPILE_OPTIONS -Og)
endif()

add_subdirectory(logistic)

if(TARGET sagald::mpi)
  sagald_program(shards shards.cpp)
  target_include_directories(shards SYSTEM PRIVATE "${LIBCSV_INCLUDE_DIR}")
  target_link_libraries(shards PRIVATE sagald::mpi "${LIBCSV_LIBRARY}")
  if(SAGALD_BUILD_TESTS AND NOT MSVC)
    target_compile_options(shards PRIVATE -O0)
  endif()
endif()
