// Eigen's allocations trip an assertion here; all others pass through the operator new below.
#include <Eigen/Core>
#include <cstddef>
#include <cstdlib>
#include <new>
#include <sagald/sagald.hpp>

#include "support/catch.hpp"
#include "support/streams.hpp"

namespace {

struct Allocations {
  std::size_t calls = 0;
  std::size_t bytes = 0;
};

Allocations* counted = nullptr;

template <class Action>
Allocations allocations_of(const Action& action) {
  Allocations found;
  counted = &found;
  Eigen::internal::set_is_malloc_allowed(false);
  action();
  Eigen::internal::set_is_malloc_allowed(true);
  counted = nullptr;
  return found;
}

}  // namespace

[[gnu::noinline]] void* operator new(std::size_t bytes) {
  if (counted != nullptr) {
    ++counted->calls;
    counted->bytes += bytes;
  }
  if (void* memory = std::malloc(bytes + 1)) return memory;
  throw std::bad_alloc();
}

[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*bytes*/) noexcept { std::free(memory); }

namespace sagald::testing {
namespace {

constexpr Eigen::Index kDimension = 5;

/// A gradient-only model whose own storage is there from the start.
struct Points {
  const Stream* stream;
  std::size_t taken = 0;

  [[nodiscard]] static Eigen::Index dimension() { return kDimension; }
  [[nodiscard]] std::size_t size() const { return taken; }
  static void prior_gradient(const Eigen::VectorXd& theta, Eigen::VectorXd& out) { out = theta; }
  void add(const Eigen::Ref<const Eigen::VectorXd>& /*x*/, double /*y*/) { ++taken; }

  void gradient(std::size_t k, const Eigen::VectorXd& theta, Eigen::VectorXd& out) const {
    const auto x = stream->x.col(static_cast<Eigen::Index>(k));
    out = (LogisticLoss::mean(x.dot(theta)) - stream->y[static_cast<Eigen::Index>(k)]) * x;
  }
};

/// Watches the last half of the stream, which takes in a power of 2 and a refresh of every earlier row.
template <class Sampler>
void check_steady_state(Sampler sampler, const Stream& stream) {
  const auto observe = [&](Eigen::Index first, Eigen::Index end) {
    for (Eigen::Index k = first; k < end; ++k) sampler.observe(stream.x.col(k), stream.y[k]);
  };
  observe(0, stream.size() / 2);
  const Allocations rows = allocations_of([&] { observe(stream.size() / 2, stream.size()); });
  CAPTURE(rows.bytes);
  // What is kept for each row grows by chunks or by doubling: about 10 times, in a list that starts empty.
  CHECK(rows.calls <= 60);

  const Allocations draws = allocations_of([&] {
    for (int draw = 0; draw < 500; ++draw) sampler.draw();
  });
  CHECK(draws.calls == 0);
}

}  // namespace

TEST_CASE("allocations are seen") {
  const Allocations found = allocations_of([] { ::operator delete(::operator new(24)); });
  CHECK((found.calls == 1 && found.bytes == 24));
}

TEST_CASE("a steady stream allocates only to keep its rows, and a draw not at all") {
  const Stream stream = normal_stream(LogisticLoss(), kDimension, 6000, 1.0, 1);
  const LogisticRegression regression(kDimension, 1.0);
  SECTION("Auto, regression") { check_steady_state(OnlineSagaLD(regression), stream); }
  SECTION("Auto, gradients only") { check_steady_state(OnlineSagaLD(Points{&stream}), stream); }
  Paper paper;
  paper.schedule.steps = 20;
  SECTION("Paper, regression") { check_steady_state(OnlineSagaLD(regression, {}, paper), stream); }
  SECTION("Paper, gradients only") { check_steady_state(OnlineSagaLD(Points{&stream}, {}, paper), stream); }
}

}  // namespace sagald::testing
