#include <istream>
#include <ostream>
#include <string>
#include <utility>

#include "helpers.hpp"

namespace sagald::testing {
namespace {

/// A schedule with a setting and with state, in binary.
struct Cooling {
  double first_step = 0.01;
  double draws = 0;

  template <class Context, class Cache>
  Plan plan(Context& /*context*/, Cache& /*cache*/) {
    return {first_step / ++draws, 5};
  }

  void save(std::ostream& out) const { out.write(reinterpret_cast<const char*>(this), sizeof *this); }
  void load(std::istream& in) { in.read(reinterpret_cast<char*>(this), sizeof *this); }
};

/// A loss with a setting, and no default constructor.
struct Tempered : LogisticLoss {
  static constexpr const char* kCheckpointName = "tempered logistic";
  double power;

  explicit Tempered(double chosen) : power(chosen) {}
  [[nodiscard]] double slope(double z, double y) const { return power * LogisticLoss::slope(z, y); }
  void save(std::ostream& out) const { out << power; }
  void load(std::istream& in) { in >> power; }
};

template <class T>
struct Outer {
  template <class U, int N>
  struct Inner {};
};

}  // namespace

TEST_CASE("a user's loss and policy part come back with their state") {
  const auto make = [](double power, double first_step) {
    return OnlineSagaLD(Regression<Tempered>(2, 1.0, Tempered(power)), {},
                        Paper().with_schedule(Cooling{first_step}));
  };
  auto original = make(1.0 / 3, 0.02);
  original.observe(Eigen::Vector2d(1, 2), 1.0);
  auto resumed = make(1, 0.5);
  load_bytes(resumed, saved(original));
  CHECK(resumed.model().loss().power == 1.0 / 3);
  CHECK(resumed.policy().schedule.draws == 1);
  CHECK(resumed.draw() == original.draw());

  auto other = make_sampler<PaperLogistic>(2, 1, 1);
  check_error(refusal(other, saved(original)), Reason::mismatch, "Regression<tempered logistic>");
  const OnlineSagaLD cooling(LogisticRegression(2, 1.0), {}, Paper().with_schedule(Cooling()));
  check_error(refusal(other, saved(cooling)), Reason::mismatch, ", Cooling, ");
}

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
  using detail::bare_name;
  using detail::type_name;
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
