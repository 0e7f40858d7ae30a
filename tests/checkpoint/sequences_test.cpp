#include <cstdint>
#include <limits>
#include <stdexcept>
#include <string>
#include <utility>

#include "helpers.hpp"

namespace sagald::testing {
namespace {

/// Two samplers take the same rows and draws. One also suffers bad calls, copies, saves and loads, none of
/// which may show in a single bit of its draws.
template <class Sampler>
class Twins {
 public:
  explicit Twins(std::uint64_t seed)
      : random_(seed),
        dimension_(1 + pick(11)),
        plain_(make_sampler<Sampler>(dimension_, pick(3) * pick(150), seed)),
        troubled_(plain_) {}

  void act() {
    const int action = pick(16);
    CAPTURE(action);
    if (action < 4) return add(1);
    if (action < 5) return add(pick(100));
    if (action < 10) return draw();
    if (action < 11) return draw_with_failing_oracle();
    if (action < 12) return call_badly();
    if (action < 13) return copy();
    resume();
  }

  void draw() {
    const bool same = plain_.draw() == troubled_.draw();
    REQUIRE(same);
    REQUIRE(plain_.statistics().gradient_calls == troubled_.statistics().gradient_calls);
  }

 private:
  int pick(std::size_t count) { return static_cast<int>(random_.index(count)); }

  void add([[maybe_unused]] int rows) {
    if constexpr (kIsOnline<Sampler>) {
      for (int row = 0; row < rows; ++row) {
        detail::Random again = random_;
        add_random_row(plain_, dimension_, random_);
        add_random_row(troubled_, dimension_, again);
      }
    }
  }

  /// A draw cut short leaves working state of a kind that no finished draw does.
  void draw_with_failing_oracle() {
    const int calls = pick(2) == 0 ? pick(10) : pick(2000);
    for (Sampler* sampler : {&plain_, &troubled_}) {
      Location::calls_until_throw = calls;
      try {
        sampler->draw();
      } catch (const std::domain_error&) {
        CHECK(Location::calls_until_throw == -1);
      }
      Location::calls_until_throw = -1;
    }
  }

  void call_badly() {
    const double nan = std::numeric_limits<double>::quiet_NaN();
    CHECK_THROWS_AS(troubled_.set_position(Eigen::VectorXd::Constant(dimension_, nan)), InvalidArgument);
    CHECK_THROWS_AS(troubled_.draws(-1), InvalidArgument);
    if constexpr (kIsOnline<Sampler>) {
      CHECK_THROWS_AS(troubled_.observe(Eigen::VectorXd::Ones(dimension_ + 1), 1.0), InvalidArgument);
      CHECK_THROWS_AS(troubled_.add(Eigen::VectorXd::Ones(dimension_), nan), InvalidArgument);
    }
    const std::string file = saved(stranger());
    CHECK_THROWS_AS(load_bytes(troubled_, file.substr(0, random_.index(file.size()))), CheckpointError);
  }

  void copy() {
    Sampler twin = stranger();
    twin = troubled_;
    troubled_.draw();  // The copy must share nothing with its original.
    troubled_ = Sampler(std::move(twin));
  }

  void resume() {
    const std::string file = saved(troubled_);
    troubled_ = stranger();
    load_bytes(troubled_, file);
    const bool same = saved(troubled_) == file;
    REQUIRE(same);
  }

  /// Of the same type, but with another dimension, seed, rows and working state.
  Sampler stranger() { return running_sampler<Sampler>(1 + pick(3), pick(4), random_.bits()); }

  detail::Random random_;
  Eigen::Index dimension_;
  Sampler plain_;
  Sampler troubled_;
};

template <class Sampler>
void run_sequences(std::uint64_t first_seed, std::uint64_t seeds) {
  for (std::uint64_t seed = first_seed; seed < first_seed + seeds; ++seed) {
    Twins<Sampler> twins(seed);
    for (int step = 0; step < (kIsOnline<Sampler> ? 60 : 20); ++step) {
      CAPTURE(seed, step);
      twins.act();
    }
    twins.draw();
  }
}

}  // namespace

TEMPLATE_LIST_TEST_CASE("bad calls, copies, saves and loads never change a draw", "", EverySampler) {
  run_sequences<TestType>(0, 2);
}

TEMPLATE_LIST_TEST_CASE("nor do they in many more sequences", "[slow]", EverySampler) {
  run_sequences<TestType>(2, 20);
}

TEST_CASE("a long stream resumed again and again gives the draws of an unbroken one", "[slow]") {
  // Long enough for the rows and the caches to fill several chunks, and for refreshes to be under way.
  auto unbroken = make_sampler<OnlineLogistic>(5, 0, 1);
  auto resumed = unbroken;
  detail::Random rows(2);
  detail::Random same_rows(2);
  for (int row = 1; row <= 70000; ++row) {
    add_random_row(unbroken, 5, rows);
    add_random_row(resumed, 5, same_rows);
    if (unbroken.draw() != resumed.draw()) FAIL("the draws part at row " << row);
    if (row % (row < 5000 ? 97 : 4999) == 0) load_bytes(resumed, saved(resumed));
  }
  CHECK((saved(resumed) == saved(unbroken)));
}

}  // namespace sagald::testing
