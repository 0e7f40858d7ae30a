// The libFuzzer target that run.sh builds.
#include <algorithm>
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

using Fuzzed = Targets<OnlineLogistic, OnlineLocation>;

}  // namespace
}  // namespace sagald::testing

extern "C" int LLVMFuzzerInitialize(int* /*count*/, char*** /*arguments*/) {
  if (const char* folder = std::getenv("SAGALD_SEED_FOLDER")) sagald::testing::Fuzzed::write_seeds(folder);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t count) {
  const std::string input(bytes, bytes + count);
  sagald::testing::Fuzzed::attempt_all(input);
  sagald::testing::Fuzzed::attempt_all(sagald::testing::framed(input));
  return 0;
}
