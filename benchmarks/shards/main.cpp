// The cost and the error of ShardedSagaLD. It starts on eight ranks, and those that a case does not use
// sleep.
#include <mpi.h>

#include <CLI/CLI.hpp>
#include <string>

#include "costs.hpp"
#include "errors.hpp"

int main(int argc, char** argv) {
  namespace shards = sagald::bench::shards;
  MPI_Init(&argc, &argv);
  bool quick = false;
  std::string only;
  CLI::App app("Shards over MPI", "benchmarks/run.sh shards");
  app.add_flag("--quick", quick, "Smaller sizes");
  app.add_option("--only", only, "One part")->check(CLI::IsMember({"ranks", "sizes", "errors"}));
  int status = 0;
  try {
    app.parse(argc, argv);
    const long rows = quick ? 1'000'000 : 10'000'000;
    if (only.empty() || only == "ranks") shards::run_ranks(rows, quick ? 1 : 3);
    if (only.empty() || only == "sizes") shards::run_sizes(rows);
    if (only.empty() || only == "errors") shards::run_errors(quick ? 1000 : 10000);
  } catch (const CLI::ParseError& error) {
    if (shards::rank_in(MPI_COMM_WORLD) == 0) status = app.exit(error);
  }
  MPI_Finalize();
  return status;
}
