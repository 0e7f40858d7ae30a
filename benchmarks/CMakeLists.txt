find_package(benchmark REQUIRED)
find_package(CLI11 REQUIRED)

sagald_program(bench main.cpp accuracy.cpp forgetting.cpp losses.cpp outcomes.cpp paper.cpp rare.cpp scaling.cpp
               targets.cpp wide.cpp)
target_compile_definitions(bench PRIVATE SAGALD_BENCHMARKS_DIR="${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(bench PRIVATE CLI11::CLI11)

sagald_program(micro micro.cpp)
sagald_program(micro_portable PORTABLE micro.cpp)
target_link_libraries(micro PRIVATE benchmark::benchmark)
target_link_libraries(micro_portable PRIVATE benchmark::benchmark)

if(TARGET sagald::mpi)
  sagald_program(bench_shards shards/main.cpp)
  target_link_libraries(bench_shards PRIVATE sagald::mpi CLI11::CLI11)
endif()
