#include <cstdint>
#include <string>
#include <vector>

#include "helpers.hpp"
#include "support/streams.hpp"

namespace sagald::testing {
namespace {

/// One cache, as each of a series of changes would leave it. All versions save the same number of bytes.
template <int Version>
struct Evolving {
  static constexpr const char* kCheckpointName = "Evolving";
  double first = 0;
  double second = 0;
  std::conditional_t<Version == 2, std::uint64_t, double> third = 0;

  template <class Archive>
  void archive_state(Archive& archive) {
    if constexpr (Version == 1) {
      archive(second, first, third);
    } else {
      archive(first, second, third);
    }
    if constexpr (Version == 4 && Archive::kLoading) throw NumericalError("this state makes no sense");
  }
};

template <>
struct Evolving<3> : Evolving<0> {
  double unsaved = 0;
};

template <int Version>
auto evolving_sampler(double first) {
  Evolving<Version> cache;
  cache.first = first;
  struct Idle {};
  return SagaLD(Location(1), {}, Policy<Idle, Evolving<Version>, Idle, Idle>{{}, cache, {}, {}});
}

/// The sum of what the version reads from a file of version 0 that holds a 5.
template <int Version>
double state_read_by() {
  auto sampler = evolving_sampler<Version>(1);
  load_bytes(sampler, saved(evolving_sampler<0>(5)));
  return sampler.policy().cache.first + sampler.policy().cache.second;
}

}  // namespace

TEST_CASE("working state is dropped when its layout has changed, though no version number has") {
  CHECK(state_read_by<0>() == 5);
  CHECK(state_read_by<1>() == 0);  // Reordered.
  CHECK(state_read_by<2>() == 0);  // Retyped.
  CHECK(state_read_by<3>() == 0);  // A new member.
  CHECK(state_read_by<4>() == 0);  // Refused by the part.
}

TEMPLATE_LIST_TEST_CASE("unusable working state is dropped whole, and nothing else is", "", EverySampler) {
  auto sampler = running_sampler<TestType>(2, 100, 1);
  const Sections sections = split_sections(saved(sampler));
  const std::string& state = sections[kWorking];
  const std::string release = text_bytes(std::string(detail::kRelease));
  REQUIRE(state.substr(0, release.size()) == release);
  const std::string fields = state.substr(release.size() + 8);
  const std::string blank = split_sections(saved(make_sampler<TestType>(2, 100, 1)))[kWorking];
  REQUIRE((state != blank));

  for (const std::string& other :
       {text_bytes("99.0.0") + state.substr(release.size()), release + little_endian(1) + fields,
        state + little_endian(0), state.substr(0, state.size() - 8), std::string(),
        std::string(99, '\xff')}) {
    Sections changed = sections;
    changed[kWorking] = other;
    load_bytes(sampler, join_sections(changed));
    changed[kWorking] = blank;
    CHECK((split_sections(saved(sampler)) == changed));
    CHECK(sampler.draw().allFinite());
  }
}

TEST_CASE("a window resumes bit for bit, though its rows then lie in other blocks", "[slow]") {
  constexpr Eigen::Index kColumns = 60;
  constexpr Eigen::Index kSavedAt = 1803;
  const Stream stream = shifting_stream(kColumns, 4400, GENERATE(1U, 2U));
  const auto observe = [&](auto& sampler, Eigen::Index k) {
    sampler.keep_last(400);
    return sampler.observe(stream.x.col(k), stream.y[k]);
  };
  OnlineSagaLD original(LogisticRegression(kColumns, 1.0));
  OnlineSagaLD resumed = original;
  for (Eigen::Index k = kSavedAt - 500; k < kSavedAt; ++k) original.add(stream.x.col(k), stream.y[k]);
  for (Eigen::Index k = kSavedAt - 100; k < kSavedAt; ++k) observe(original, k);
  load_bytes(resumed, saved(original));
  for (Eigen::Index k = kSavedAt; k < stream.size(); ++k)
    REQUIRE((observe(original, k) == observe(resumed, k)));
}

}  // namespace sagald::testing
