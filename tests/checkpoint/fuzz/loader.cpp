// The libFuzzer target that run.sh builds.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <string>

#include "../samplers.hpp"
#include "../sections.hpp"

namespace sagald::testing {
namespace {

// Seeds are sections joined by this mark, so that a mutation may change a section's length.
const std::string kMark = "<end>";

std::string framed(const std::string& input) {
  Sections sections;
  for (std::size_t at = 0, end = 0; (end = input.find(kMark, at)) != std::string::npos;
       at = end + kMark.size()) {
    sections.push_back(input.substr(at, end - at));
  }
  return join_sections(sections);
}

/// Puts an awkward number in one field, which flipping bytes would seldom do.
void plant_number(std::uint8_t* bytes, std::size_t count, detail::Random& random) {
  const std::array<double, 10> reals{NAN, HUGE_VAL, -HUGE_VAL, 1e300, -1e300, 1e150, 1e18, 1e-300, -1, 0};
  const std::array<std::uint64_t, 5> integers{random.index(4), random.index(100), 0x7fffffff, 1ULL << 63U,
                                              ~0ULL};
  const std::string word = random.index(2) == 0 ? real_bytes(reals[random.index(reals.size())])
                                                : little_endian(integers[random.index(integers.size())]);
  std::size_t at = random.index(count);
  // Most fields lie a whole number of words before the end of their section.
  const std::size_t end = std::string(bytes, bytes + count).find(kMark, at);
  if (end != std::string::npos && random.index(2) == 0) at += (end - at) % 8;
  std::copy_n(word.begin(), std::min(word.size(), count - at), bytes + at);
}

/// A file may rightly order any amount of work, which would look like a hang.
template <class Sampler>
bool affordable(const Sampler& sampler) {
  static const Sections kUsual = split_sections(saved(make_sampler<Sampler>(1, 0, 1)));
  const Sections found = split_sections(saved(sampler));
  return std::equal(&found[kReset], &found[kWorking], &kUsual[kReset]);
}

template <class Sampler>
void attempt(const std::string& file) {
  static const auto kBefore = make_sampler<Sampler>(1, 0, 1);
  static const std::string kBeforeSaved = saved(kBefore);
  Sampler sampler = kBefore;
  try {
    load_bytes(sampler, file);
  } catch (const CheckpointError& error) {
    if (error.reason() != CheckpointError::Reason::mismatch && saved(sampler) != kBeforeSaved) std::abort();
    return;
  }
  if (!affordable(sampler)) return;
  detail::Random random(1);
  try {
    if (!sampler.draw().allFinite()) std::abort();
    add_random_row(sampler, sampler.model().dimension(), random);
    if (!sampler.draw().allFinite()) std::abort();
  } catch (const Error&) {
    // Absurd rows or state may be reported, and what follows must still work.
  }
  load_bytes(sampler, saved(sampler));
}

template <class... Samplers>
struct Targets {
  static void attempt_all(const std::string& file) { (attempt<Samplers>(file), ...); }

  static void write_seeds(const std::string& folder) {
    int count = 0;
    const auto write = [&](const std::string& file) {
      const std::string name = folder + "/seed" + std::to_string(count++);
      std::ofstream(name + ".ckpt", std::ios::binary) << file;
      std::ofstream out(name, std::ios::binary);
      for (const std::string& section : split_sections(file)) out << section << kMark;
    };
    for (const int rows : {0, 3, 20, 80}) (write(saved(running_sampler<Samplers>(2, rows, 1))), ...);
  }
};

using Fuzzed = Targets<OnlineLogistic, OnlineLocation, PaperLogistic, PaperLocation>;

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
  const std::string input(bytes, bytes + count);
  sagald::testing::Fuzzed::attempt_all(input);
  sagald::testing::Fuzzed::attempt_all(sagald::testing::framed(input));
  return 0;
}
