#include <istream>
#include <ostream>
#include <string>
#include <utility>

#include "helpers.hpp"

namespace sagald::testing {
namespace {

struct Cooling {};

template <class T>
struct Outer {
  template <class U, int N>
  struct Inner {};
};

}  // namespace

TEST_CASE("a user's load that disagrees with the file is reported") {
  auto sampler = running_sampler<OnlineLocation>(1, 1, 1);
  const auto holding = [&](const std::string& text) {
    Sections sections = split_sections(saved(sampler));
    sections[kRows] = text;
    return join_sections(sections);
  };
  check_error(refusal(sampler, holding("0 1 5")), Reason::invalid,
              "Location::load, which threw: a bad dimension");
  check_error(refusal(sampler, holding("1 1")), Reason::invalid, "left its stream failed");
  check_error(refusal(sampler, holding("1 1 5 6")), Reason::invalid, "left bytes unread");
  check_error(refusal(sampler, holding("1 2 5 6")), Reason::invalid, "`size()` is not what it was");
  CHECK_NOTHROW(load_bytes(sampler, holding("1 1 5")));
  CHECK_NOTHROW(load_bytes(sampler, holding("1 1 5 \n")));
}

TEST_CASE("a type's name is the same under every compiler") {
  using detail::checkpoint::bare_name;
  using detail::checkpoint::type_name;
  CHECK(type_name<Cooling>() == "Cooling");
  CHECK(type_name<Outer<long>::Inner<std::pair<Cooling, int[2]>, 3>>() == "Inner");
  struct Local {};
  CHECK(type_name<Local>() == "Local");
  for (const char* spelling : {"{anonymous}::Model", "(anonymous namespace)::Model<long, a::b>",
                               "struct `anonymous namespace'::Model<class a>", "f(a::b) const::Model"}) {
    CHECK(bare_name(spelling) == "Model");
  }
}

}  // namespace sagald::testing
