// The libFuzzer target that run.sh builds. Every input is loaded, and as many as time allows of those that
// load must then draw, take a row, forget and save.
#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <sagald/detail/shards/member.hpp>
#include <sstream>
#include <string>

#include "../samplers.hpp"
#include "../scratch.hpp"
#include "../sparse_samplers.hpp"
#include "mutate.hpp"

namespace sagald::testing {
namespace {

template <class Sampler>
inline constexpr bool kIsSparse = detail::kHasOpenDimension<ModelOf<Sampler>>;

template <class Sampler>
inline constexpr bool kIsPaper = std::is_constructible_v<Sampler, ModelOf<Sampler>, Options, Paper>;

template <class Sampler>
inline constexpr bool kForgets = !kIsPaper<Sampler>;

template <class Model>
Eigen::Index row_length(const Model& model) {
  if constexpr (detail::kIsVectorRegression<Model>) return model.features();
  return model.dimension();
}

template <class Sampler>
Sampler seed_sampler(int rows, [[maybe_unused]] bool forgetful) {
  if constexpr (kIsSparse<Sampler>) {
    return running_sparse<detail::LossOf<ModelOf<Sampler>>>(std::min(rows, 14), forgetful);
  } else {
    auto sampler = running_sampler<Sampler>(2, rows, 1);
    if constexpr (kForgets<Sampler>) {
      detail::Random random(1);
      for (int turn = 0; forgetful && turn < 3; ++turn) {
        sampler.forget(0.8);
        add_random_row(sampler, row_length(sampler.model()), random);
        sampler.keep_last(sampler.model().size() - 1);
        sampler.draw();
      }
      if constexpr (detail::kIsRegression<ModelOf<Sampler>>) {
        if (forgetful) sampler.add_coefficient(0, 1);
      }
    }
    return sampler;
  }
}

/// A file may rightly order any amount of work, which would look like a hang.
template <class Sampler>
bool affordable([[maybe_unused]] const Sampler& sampler) {
  if constexpr (kIsPaper<Sampler>) {
    return sampler.policy().schedule.steps <= 30 && sampler.policy().cache.batch_size <= 30;
  } else {
    return true;
  }
}

template <class Sampler>
void use(Sampler& sampler) {
  const auto draw = [&] {
    if (!sampler.draw().allFinite()) std::abort();
  };
  draw();
  if constexpr (kIsSparse<Sampler>) {
    const SparseRow row = sparse_row(sampler.model(), 9);
    if (!sampler.draw_predictors({row}).allFinite()) std::abort();
    sampler.add(row, 1);
  } else {
    detail::Random random(1);
    add_random_row(sampler, row_length(sampler.model()), random);
  }
  if constexpr (kForgets<Sampler>) {
    sampler.forget(0.9);
    sampler.keep_last(sampler.model().size() - 1);
  }
  draw();
}

/// Drawing takes up to a hundred times as long as loading, so each kind of sampler gets a share of the time
/// for it. The first input of a kind is always used, so a failing one fails again when it is run alone.
class Budget {
 public:
  explicit Budget(std::string kind) : kind_(std::move(kind)) {}
  Budget(const Budget&) = delete;
  Budget& operator=(const Budget&) = delete;
  ~Budget() {
    std::fprintf(stderr, "%s: %ld inputs loaded, and %ld were used\n", kind_.c_str(), offered_, used_);
  }

  template <class Action>
  void offer(const Action& action) {
    constexpr int kShares = 20;  // Two in five go to the eight kinds.
    ++offered_;
    const Clock::time_point start = Clock::now();
    if (start < next_) return;
    ++used_;
    action();
    next_ = start + kShares * (Clock::now() - start);
  }

 private:
  using Clock = std::chrono::steady_clock;
  std::string kind_;
  Clock::time_point next_{};
  long offered_ = 0;
  long used_ = 0;
};

/// False if the file is of another kind of sampler. Only the right kind gets past the names.
template <class Sampler>
bool attempt(const std::string& file, bool whatever_kind = false) {
  static const auto kBefore = seed_sampler<Sampler>(0, false);
  static const std::string kBeforeSaved = saved(kBefore);
  static const std::string kNames = [] {
    const std::string section = split_sections(kBeforeSaved)[0];
    return section.substr(0, section.size() - 8);
  }();
  constexpr std::size_t kFirstByte = 24;
  if (!whatever_kind && (file.size() < kFirstByte || file.compare(kFirstByte, kNames.size(), kNames) != 0))
    return false;
  Sampler sampler = kBefore;
  try {
    load_bytes(sampler, file);
  } catch (const CheckpointError&) {
    if (saved(sampler) != kBeforeSaved) std::abort();
    return true;
  }
  static Budget budget(detail::checkpoint::model_name(sampler.model()) +
                       (kIsPaper<Sampler> ? ", Paper" : ""));
  budget.offer([&] {
    try {
      if (affordable(sampler)) use(sampler);
    } catch (const Error&) {
      // Absurd rows or state may be reported, and what follows must still work.
    }
    load_bytes(sampler, saved(sampler));
  });
  return true;
}

/// One rank's file, as far as it is read before the ranks meet.
bool attempt_shard(const std::string& file) {
  if (file.find(detail::shards::kSamplerName) == std::string::npos) return false;
  try {
    std::stringbuf source(file);
    detail::shards::read_member(source, LogisticRegression(1, 1.0));
  } catch (const CheckpointError&) {
    // Any other way of failing is a fault.
  }
  return true;
}

template <class... Samplers>
struct Targets {
  static void attempt_one(const std::string& file) {
    if (!(attempt<Samplers>(file) || ...) && !attempt_shard(file)) attempt<OnlineLogistic>(file, true);
  }

  static void write_seeds(const std::string& folder) {
    int count = 0;
    const auto write = [&](const std::string& input) {
      std::ofstream(folder + "/seed" + std::to_string(count++), std::ios::binary) << input;
    };
    write(saved(seed_sampler<OnlineLogistic>(3, false)));
    for (const int rows : {0, 3, 20, 80}) {
      (write(unframed(saved(seed_sampler<Samplers>(rows, false)))), ...);
      (write(unframed(saved(seed_sampler<Samplers>(rows, true)))), ...);
    }
    for (const char* name : {"1/regression", "1/gradients", "1/paper", "2/shard_0"}) {
      write(unframed(contents(std::string(SAGALD_SOURCE_DIR "/tests/checkpoint/version_") + name + ".ckpt")));
    }
  }
};

using Fuzzed = Targets<OnlineLogistic, OnlineLocation, PaperLogistic, PaperLocation, OnlineSparse,
                       OnlineSagaLD<SparseRegression<UnknownNoiseLoss>>, OnlineSagaLD<OrdinalRegression>,
                       OnlineSagaLD<ChoiceRegression>>;

}  // namespace
}  // namespace sagald::testing

extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  if (const char* folder = std::getenv("SAGALD_SEED_FOLDER")) sagald::testing::Fuzzed::write_seeds(folder);
  return 0;
}

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* bytes, std::size_t count, std::size_t room);

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* bytes, std::size_t count, std::size_t room,
                                               unsigned seed) {
  sagald::detail::Random random(seed);
  if (count == 0 || random.index(3) == 0) return LLVMFuzzerMutate(bytes, count, room);
  sagald::testing::plant_number(bytes, count, random);
  return count;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t count) {
  using sagald::testing::Fuzzed;
  Fuzzed::attempt_one(sagald::testing::framed({reinterpret_cast<const char*>(bytes), count}));
  return 0;
}
