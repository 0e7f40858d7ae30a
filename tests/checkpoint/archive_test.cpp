#include <array>
#include <cstdint>
#include <sstream>
#include <string>
#include <vector>

#include "helpers.hpp"

namespace sagald::testing {

using detail::checkpoint::Reader;
using detail::checkpoint::Writer;

TEST_CASE("the archives carry every kind of field") {
  struct Fields {
    bool flag = false;
    int negative = 0;
    float single = 0;
    Driver driver = Driver::plain;
    std::array<std::uint8_t, 3> bytes{};
    std::vector<std::uint32_t> indices;
    Eigen::MatrixXd matrix;
    Eigen::VectorXd empty = Eigen::VectorXd::Ones(4);
    detail::Chunked<float> records;
  };
  const auto transfer = [](auto&& archive, Fields& f) {
    archive(f.flag, f.negative, f.single, f.driver, f.bytes, f.indices, f.matrix, f.empty, f.records);
    archive.end_section();
  };
  Fields given{true, -7, 0.1F, Driver::offline, {1, 2, 255}, {}, {}, {}, detail::Chunked<float>(3)};
  given.matrix = Eigen::VectorXd::LinSpaced(6, 1, 6).reshaped(2, 3);
  for (std::uint32_t k = 0; k < 100000; ++k) {  // Several blocks, and several chunks.
    given.indices.push_back(k * k);
    given.records.resize(k + 1, static_cast<float>(k));
  }

  std::stringbuf buffer;
  Fields found;
  transfer(Writer(buffer), given);
  transfer(Reader(buffer), found);
  CHECK((found.flag && found.negative == -7 && found.single == 0.1F && found.driver == Driver::offline));
  CHECK((found.bytes == given.bytes && found.indices == given.indices && found.empty.size() == 0));
  CHECK((found.matrix.rows() == 2 && found.matrix == given.matrix));
  REQUIRE((found.records.size() == 100000 && found.records.width() == 3));
  CHECK((found.records[1][0] == 1 && found.records[99999][2] == 99999));
}

TEST_CASE("records are not sized by a count that no bytes back") {
  const auto read_records = [](std::uint64_t width, std::uint64_t count) {
    std::stringbuf buffer(join_sections({little_endian(width) + little_endian(count) + real_bytes(1)}));
    Reader reader(buffer);
    detail::Chunked<double> records;
    reader(records);
  };
  CHECK_NOTHROW(read_records(1, 1));
  for (const std::uint64_t width : {0ULL, 1ULL, 0x7fffffffULL, 1ULL << 61U}) {
    CHECK(error_of([&] { read_records(width, 1ULL << 60U); }).reason() == Reason::invalid);
  }
}

}  // namespace sagald::testing
