#include <cerrno>
#include <limits>
#include <numeric>
#include <sstream>
#include <string>
#include <utility>

#include "helpers.hpp"

namespace sagald::testing {

TEST_CASE("the checksum is the standard CRC-32") {
  CHECK(bitwise_crc("123456789") == 0xcbf43926U);
  CHECK(detail::checkpoint::crc32("123456789") == 0xcbf43926U);
  CHECK(detail::checkpoint::crc32("6789", detail::checkpoint::crc32("12345")) == 0xcbf43926U);
}

TEST_CASE("a checkpoint has the documented bytes") {
  OnlineLinear sampler(LinearRegression(1, 2.0, GaussianLoss(0.5)), Options{7, 0.25});
  sampler.add(Eigen::VectorXd::Constant(1, 3.0), 4.0, RowOptions{5, 6});
  const std::string file = saved(sampler, "note");
  const Sections sections = split_sections(file);
  const std::string zero = little_endian(0);
  const std::string one = little_endian(1);

  CHECK(join_sections(sections) == file);
  REQUIRE(sections.size() == 9);
  CHECK(sections[kNames] == text_bytes("OnlineSagaLD") + text_bytes("Regression<GaussianLoss>") +
                                text_bytes("RegressionAuto") + text_bytes("note"));
  CHECK(sections[kLoss] == real_bytes(0.5));
  CHECK(sections[kRows] == one + real_bytes(0) + one + real_bytes(2) + zero + zero + real_bytes(1) + one +
                               real_bytes(3) + real_bytes(4) + real_bytes(5) + real_bytes(6));
  const std::string before_random = little_endian(2) + field_bytes("seed", little_endian(7)) +
                                    field_bytes("tolerance", real_bytes(0.25)) + one + zero + zero;
  std::string after_random = little_endian(11);
  for (const char* tag : {"draws", "unhealthy_draws", "gradient_calls", "resets", "refreshes", "batch_size",
                          "steps", "step_size"}) {
    after_random += field_bytes(tag, zero);
  }
  after_random += field_bytes("acceptance", real_bytes(1)) +
                  field_bytes("inverse_temperature", real_bytes(1)) + field_bytes("health", zero);
  CHECK(sections[kChain].substr(0, before_random.size()) == before_random);
  CHECK(sections[kChain].substr(before_random.size() + 8 * (4 + 32 + 128 + 1)) == after_random);
}

TEST_CASE("tagged fields may be missing, in any order, or from a later release") {
  auto sampler = running_sampler<OnlineLogistic>(2, 3, 5);
  const Sections sections = split_sections(saved(sampler));
  const std::string& chain = sections[kChain];
  const std::size_t start = chain.find("tolerance") + 9 + 16;
  const std::string middle = chain.substr(start, chain.find(text_bytes("draws")) - 8 - start);
  const auto holding = [&](const Sections& options, const Sections& statistics) {
    const auto record = [](const Sections& fields) {
      return std::accumulate(fields.begin(), fields.end(), little_endian(fields.size()));
    };
    Sections changed = sections;
    changed[kChain] = record(options) + middle + record(statistics);
    return join_sections(changed);
  };
  const std::string later = field_bytes("later", "of any length");
  load_bytes(sampler, holding({field_bytes("tolerance", real_bytes(0.5))},
                              {field_bytes("resets", little_endian(4)), later,
                               field_bytes("draws", little_endian(9))}));
  CHECK((sampler.options().tolerance == 0.5 && sampler.options().seed == Options().seed));
  CHECK((sampler.statistics().resets == 4 && sampler.statistics().draws == 9));
  CHECK(sampler.statistics().gradient_calls == 0);
  check_error(refusal(sampler, holding({later}, {})), Reason::newer, "the option later");
  check_error(refusal(sampler, holding({field_bytes("seed", "abc")}, {})), Reason::invalid, "the field seed");
}

TEST_CASE("blocks of any size are read") {
  auto sampler = running_sampler<OnlineLogistic>(3, 10, 1);
  const std::string file = saved(sampler);
  load_bytes(sampler, join_sections(split_sections(file), 2, 7));
  CHECK(saved(sampler) == file);
}

TEST_CASE("a note holds any bytes, of any length") {
  auto sampler = make_sampler<OnlineLogistic>(2, 0, 1);
  const std::size_t lead = split_sections(saved(sampler))[kNames].size();
  for (const std::size_t length : {std::size_t{0}, 65535 - lead, 65536 - lead, 65537 - lead, 200000 + lead}) {
    std::string note(length, '\0');
    for (std::size_t i = 0; i < length; ++i) note[i] = static_cast<char>(i % 256);
    CHECK((load_bytes(sampler, saved(sampler, note)) == note));
  }
}

TEST_CASE("checkpoints can follow one another in a stream") {
  auto sampler = make_sampler<OnlineLogistic>(2, 5, 1);
  std::istringstream in(saved(sampler, "first") + saved(sampler, "second") + "rest");
  CHECK(load(sampler, in) == "first");
  CHECK(load(sampler, in) == "second");
  CHECK(in.get() == 'r');
}

TEST_CASE("a file cut at any byte, or with any byte changed, is refused as such") {
  const std::string file = saved(running_sampler<OnlineLogistic>(2, 3, 1));
  const std::string user_file = saved(running_sampler<PaperLocation>(2, 3, 1));
  const auto try_every_byte = [](auto sampler, const std::string& whole) {
    for (std::size_t at = 0; at < whole.size(); ++at) {
      CAPTURE(at);
      std::string changed = whole;
      changed[at] = static_cast<char>(changed[at] ^ (1 << at % 8));
      REQUIRE(refusal(sampler, whole.substr(0, at)).reason() == Reason::truncated);
      REQUIRE(refusal(sampler, changed).reason() == Reason::altered);
    }
  };
  try_every_byte(running_sampler<OnlineLogistic>(3, 4, 2), file);
  try_every_byte(running_sampler<PaperLocation>(3, 4, 2), user_file);
}

TEST_CASE("a lost or moved block is noticed") {
  auto sampler = make_sampler<OnlineLogistic>(2, 3, 1);
  const std::string file = join_sections(split_sections(saved(sampler)), 2, 20);
  const std::string header = file.substr(0, 16);
  const auto block = [&](std::size_t k) { return file.substr(16 + 32 * k, 32); };
  const std::string rest = file.substr(16 + 32 * 3);
  check_error(refusal(sampler, header + block(0) + block(2) + rest), Reason::altered, "at byte 48");
  check_error(refusal(sampler, header + block(0) + block(2) + block(1) + rest), Reason::altered,
              "at byte 48");
}

TEST_CASE("foreign and newer files have errors of their own") {
  auto sampler = running_sampler<OnlineLogistic>(2, 3, 1);
  for (const std::string& file :
       {std::string("x"), std::string("age,y\n31,1\n45,0\n52,1\n"), std::string(99, 0)}) {
    check_error(refusal(sampler, file), Reason::foreign, "not a sagald checkpoint");
  }
  check_error(refusal(sampler, join_sections({"unknown"}, 3)), Reason::newer, "format version 3");
}

TEST_CASE("another kind of sampler, model or policy is refused by name") {
  auto sampler = running_sampler<OnlineLogistic>(2, 3, 1);
  const auto check = [&](const auto& other, const std::string& text) {
    check_error(refusal(sampler, saved(other)), Reason::mismatch, text);
  };
  check(make_sampler<OfflineTempered<LogisticRegression>>(2, 3, 1),
        "class is OfflineTempered, but this sampler's is OnlineSagaLD");
  check(make_sampler<OnlineLinear>(2, 3, 1),
        "model is Regression<GaussianLoss>, but this sampler's is Regression<LogisticLoss>");
  check(make_sampler<OnlineLocation>(2, 3, 1), "model is Location");
  check(make_sampler<PaperLogistic>(2, 3, 1), "but this sampler's is RegressionAuto");
}

TEST_CASE("bad values under sound checksums are refused") {
  auto sampler = running_sampler<OnlineLogistic>(1, 3, 1);
  const std::string file = saved(sampler);
  const auto check = [&](Section section, std::size_t word, const std::string& bytes,
                         const std::string& text) {
    check_error(refusal(sampler, forged(file, section, 8 * word, bytes)), Reason::invalid, text);
  };
  const std::string nan = real_bytes(std::numeric_limits<double>::quiet_NaN());
  check(kLoss, 0, "x", "past its last field");
  check(kRows, 3, real_bytes(-1), "sd[0] is -1");
  check(kRows, 6, real_bytes(2), "multiplier");
  check(kRows, 7, little_endian(2), "past its last field");
  check(kRows, 8, nan, "x[0] is nan");
  check(kRows, 9, real_bytes(2), "y is 2");
  check(kRows, 10, real_bytes(-1), "weight is -1");
  check(kRows, 11, nan, "offset is nan");
  const auto check_after = [&](const std::string& tag, std::size_t word, const std::string& bytes,
                               const std::string& text) {
    const std::size_t value = split_sections(file)[kChain].find(text_bytes(tag)) + 8 + tag.size() + 8;
    check_error(refusal(sampler, forged(file, kChain, value + 8 * word, bytes)), Reason::invalid, text);
  };
  check_after("tolerance", 0, real_bytes(2), "tolerance is 2");
  check_after("tolerance", 2, nan, "position");
  check_after("tolerance", 3, real_bytes(2), "inverse temperature");
  check_after("tolerance", 4, std::string(32, 0), "random state");
  check_after("health", 0, little_endian(200), "health");
  check_after("health", 0, little_endian(256), "out of range");

  // Were storage sized by these counts, the error would be std::bad_alloc.
  for (const std::uint64_t count : {0x7fffffffULL, 1ULL << 40U, ~0ULL}) {
    check(kNames, 0, little_endian(count), "invalid");
    check(kRows, 0, little_endian(count), "invalid");
    check(kRows, 4, little_endian(count) + little_endian(count), "invalid");
    check(kRows, 7, little_endian(count), "invalid");
  }
}

TEST_CASE("a read error that looks like the end of the file, as under libc++, is not taken for one") {
  struct Failing : std::stringbuf {
    using std::stringbuf::stringbuf;
    int_type underflow() override {
      errno = EIO;
      return traits_type::eof();
    }
  };
  auto sampler = make_sampler<OnlineLogistic>(2, 3, 1);
  const std::string start = saved(sampler).substr(0, 100);
  Failing buffer(start, std::ios::in);
  std::istream in(&buffer);
  check_error(error_of([&] { load(sampler, in); }), Reason::io, std::generic_category().message(EIO));
  errno = EIO;  // Left over from something else.
  CHECK(refusal(sampler, start).reason() == Reason::truncated);
}

TEST_CASE("a stream that fails is reported") {
  struct Limited : std::streambuf {
    std::streamsize room = 0;
    std::streamsize xsputn(const char* /*bytes*/, std::streamsize count) override {
      return std::exchange(room, std::max<std::streamsize>(room - count, 0)) < count ? 0 : count;
    }
    int sync() override { return -1; }
  };
  auto sampler = make_sampler<OnlineLocation>(20, 500, 1);  // Large enough to fail inside the model's `save`.
  for (const std::streamsize room : {0, 100000, 10000000}) {
    Limited buffer;
    buffer.room = room;
    std::ostream out(&buffer);
    check_error(error_of([&] { save(sampler, out); }), Reason::io, room > 100000 ? "flush" : "take");
  }
  std::istringstream in(saved(sampler));
  in.setstate(std::ios::failbit);
  check_error(error_of([&] { load(sampler, in); }), Reason::io, "already failed");
}

}  // namespace sagald::testing
