#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include "checkpoint/stored.hpp"
#include "world.hpp"

namespace sagald::testing {
namespace {

/// A folder that all ranks share.
class SetFolder {
 public:
  SetFolder() {
    int id = ::getpid();
    MPI_Bcast(&id, 1, MPI_INT, 0, world());
    folder_ = std::filesystem::temp_directory_path() / ("sagald-shards-" + std::to_string(id));
    if (own_rank() == 0) std::filesystem::create_directory(folder_);
    MPI_Barrier(world());
  }
  SetFolder(const SetFolder&) = delete;
  SetFolder& operator=(const SetFolder&) = delete;

  ~SetFolder() {
    MPI_Barrier(MPI_COMM_WORLD);
    if (own_rank() == 0) std::filesystem::remove_all(folder_);
  }

  [[nodiscard]] std::filesystem::path file(const std::string& set, int rank = own_rank()) const {
    return folder_ / (set + std::to_string(rank));
  }

  [[nodiscard]] std::vector<std::filesystem::path> files(const std::string& set, int ranks) const {
    MPI_Barrier(world());  // All have saved.
    std::vector<std::filesystem::path> paths;
    for (int rank = 0; rank < ranks; ++rank) paths.push_back(file(set, rank));
    return paths;
  }

 private:
  std::filesystem::path folder_;
};

ShardedLogistic stranger_on(MPI_Comm ranks) { return {LogisticRegression(1, 1.0), ranks}; }

}  // namespace

TEST_CASE_METHOD(SetFolder, "a set of checkpoints loads on as many ranks, on fewer and on more", "[shards]") {
  ShardedLogistic sampler(Arms<LogisticLoss>::model(), world(), Options{5, 0.02});
  Arms<LogisticLoss> arms = add_sorted_rows<LogisticLoss>(sampler);
  sampler.synchronize();
  const Eigen::VectorXd drawn = sampler.draw();
  // Rows since the synchronisation are saved too, and ranks may save on either side of a `forget`.
  arms.add(sampler, 0, 1, 1, 10);
  if (own_rank() == 0) save(sampler, file("three"), "note 0");
  arms.forget(sampler, 0.5);
  if (own_rank() > 0) save(sampler, file("three"), "note " + std::to_string(own_rank()));
  const auto check = [&](ShardedLogistic& loaded) {
    CHECK(loaded.statistics().rows == 50043);
    CHECK((loaded.options().seed == 5 && loaded.options().tolerance == 0.02));
    CHECK(loaded.draw() != drawn);
    CHECK(arms.errors_off(loaded, 2000) < 5);
  };

  ShardedLogistic same = stranger_on(world());
  CHECK(load(same, file("three")) == "note " + std::to_string(own_rank()));
  CHECK(same.model().size() == sampler.model().size());
  CHECK((same.statistics().draws == 1 && same.statistics().synchronizations == 2));
  check(same);

  // Ranks 0 and 1 go on as two, and rank 2 as one.
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split(world(), own_rank() / 2, 0, &part);
  ShardedLogistic fewer = stranger_on(part);
  MPI_Comm_free(&part);
  CHECK(load_set(fewer, files("three", 3)) == std::vector<std::string>{"note 0", "note 1", "note 2"});
  check(fewer);

  save(fewer, own_rank() < 2 ? file("two") : file("one", 0));
  load_set(same, files("two", 2));
  check(same);
  load_set(same, files("one", 1));
  CHECK(same.model().size() == 50043 / 3);
  check(same);
}

// Two ranks saved these in format 2, with the even and the odd stored rows, after a `forget(0.5)`.
TEST_CASE("a stored set opens, and gives its posterior", "[shards]") {
  const std::string start = SAGALD_SOURCE_DIR "/tests/checkpoint/version_2/shard_";
  ShardedLogistic sampler = stranger_on(world());
  CHECK(load_set(sampler, {start + "1.ckpt", start + "0.ckpt"}) == std::vector<std::string>{"odd", "even"});
  CHECK((sampler.options().seed == 42 && sampler.statistics().rows == kStoredRows));
  OnlineLogistic whole(filled(LogisticRegression(stored_prior())));
  whole.forget(0.5);
  CHECK(standard_errors_off(sampler.draws(2000), moments_of(whole.draws(2000)), 0.03) < 5);
}

TEST_CASE_METHOD(SetFolder, "checkpoints that are not one whole set are refused on every rank", "[shards]") {
  const auto run = [&](const std::string& set, double y) {
    ShardedLogistic sampler(LogisticRegression(1, 1.0), world());
    sampler.add(Eigen::VectorXd::Ones(1), y);
    sampler.synchronize();
    save(sampler, file(set));
    return sampler;
  };
  run("other", 0);
  ShardedLogistic sampler = run("old", 1);
  sampler.add(Eigen::VectorXd::Ones(1), 1);
  sampler.synchronize();
  save(sampler, file("new"));
  if (own_rank() == 0) save(OnlineSagaLD(LogisticRegression(1, 1.0)), file("plain", 0));
  const auto check = [&](const std::vector<std::filesystem::path>& paths, const std::string& text) {
    CHECK_THAT(shared_error<CheckpointError>([&] { load_set(sampler, paths); }), ContainsSubstring(text));
    CHECK(sampler.model().size() == 2);
  };
  check(files("old", 2), "3 ranks saved, but 2 files were given");
  check({file("old", 0), file("new", 1), file("old", 2)},
        "rank 0's and rank 1's are from synchronisations 1 and 2");
  check({file("old", 0), file("old", 1), file("other", 2)}, "from different runs");
  check({file("old", 0), file("old", 1), file("old", 1)}, "rank 1's is given twice");
  check({file("old", 0), file("lost", 1), file("old", 2)},
        "on rank 1: " + file("lost", 1).string() + ": cannot open");
  check({file("plain", 0)}, "class is OnlineSagaLD");
  CHECK_THAT(shared_error<InvalidArgument>([&] { load_set(sampler, {}); }),
             ContainsSubstring("number of paths"));

  std::stringstream stream;
  save(sampler, stream);
  std::istringstream cut(stream.str().substr(0, own_rank() == 2 ? 100 : std::string::npos));
  CHECK_THAT(shared_error<CheckpointError>([&] { load(sampler, cut); }),
             ContainsSubstring("on rank 2: the checkpoint is truncated"));
  CHECK_NOTHROW(load(sampler, stream));
}

}  // namespace sagald::testing
