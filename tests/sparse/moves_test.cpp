// Each move alone keeps an exact posterior. The truth that made some labels is an exact draw given them, so
// chains that start there must leave the mean of any function of theirs unchanged (Geweke, 2004).
#include <string>

#include "exact.hpp"

namespace sagald::detail::sparse::tests {
namespace {

using namespace testing;
using namespace testing::wide;

/// The insides of a sampler.
template <class Loss>
struct Inside {
  explicit Inside(OnlineSagaLD<SparseRegression<Loss>>& sampler)
      : data(detail::Access::data(sampler)),
        state(data.policy.cache.state()),
        target{DesignAccess::of(data.model), data.model.loss(), state.chains, data.random, data.statistics,
               data.options.tolerance} {}

  void read_coefficients() {
    state.chains.read_scales(target.design);
    target.refresh(0, target.design.end());
  }

  template <class Move>
  void make(Move move) {
    for (std::size_t item = 0; item < move.items(target.design, state); ++item)
      at_once([&](Pass& pass) { move.advance(target, state, item, pass); });
    ++state.sweeps;
  }

  detail::ChainData<SparseRegression<Loss>, SparseAuto>& data;
  State& state;
  Target<Loss> target;
};

/// A raw covariate, users within shops, and a row or two a user.
template <class Loss>
struct World {
  explicit World(Random& random) : sampler(make(random), seeded(random.bits())) { sampler.draw(); }

  SparseRegression<Loss> make(Random& random) {
    SparseRegression<Loss> model;
    const std::vector<Group> groups{model.add_group("fixed", FixedScale{0.5}),
                                    model.add_group("shop", LearnedScale{0.5}),
                                    model.add_group("user", LearnedScale{1})};
    const std::vector<double> scales{0.5, 0.5 * std::abs(random.normal()), std::abs(random.normal())};
    const double noise = std::abs(random.normal());
    std::map<std::pair<std::size_t, std::uint64_t>, double> effects;
    for (std::uint64_t k = 0; k < 18; ++k) {
      const std::uint64_t user = k % 12;
      SparseRow row;
      double z = 0;
      for (const Table::Entry& entry :
           {Table::Entry{0, 0}, {0, 1, 2 + 0.3 * random.normal()}, {1, user / 4}, {2, user}}) {
        row.add(groups[entry.group], entry.key, entry.value);
        z +=
            entry.value * effects.try_emplace({entry.group, entry.key}, scales[entry.group] * random.normal())
                              .first->second;
      }
      if constexpr (detail::kLearnsNoise<Loss>) {
        model.add(row, z + noise * random.normal());
      } else {
        model.add(row, draw_label(Loss(), z, random));
      }
    }
    truth.setConstant(model.dimension(), noise);
    for (const auto& [key, value] : effects) truth[*model.index(groups[key.first], key.second)] = value;
    for (std::size_t g = 1; g < groups.size(); ++g) truth[model.scale_index(groups[g])] = scales[g];
    return model;
  }

  VectorXd truth;
  OnlineSagaLD<SparseRegression<Loss>> sampler;
};

/// Means over the lanes: each value and its logged size, each group's energy under its prior, and the rows'.
template <class Loss>
ArrayXd functions_of(const Target<Loss>& target) {
  std::vector<double> means;
  for (Id id = 0; id < target.design.ids(); ++id) {
    means.push_back(target.chains.value(id).mean());
    means.push_back(target.chains.value(id).abs().log().mean());
  }
  for (std::uint32_t group = 0; group < target.design.groups().size(); ++group) {
    Lanes squares = 0.0;
    for (const Id id : target.design.groups()[group].members) squares += target.chains.value(id).square();
    means.push_back((squares * target.chains.precision(group)).mean());
  }
  Lanes energy = 0.0;
  for (RowNumber k = 0; k < target.design.end(); ++k)
    energy +=
        detail::loss_values(target.loss, target.chains.predict(target.design, k), target.design.label(k).y);
  means.push_back((target.gain() * energy).mean());
  return Eigen::Map<ArrayXd>(means.data(), static_cast<Index>(means.size()));
}

template <class Loss>
void check_moves() {
  constexpr int kWorlds = unless_sanitized(1200, 60);
  struct Changes {
    ArrayXd sum, squares;
    double worst_predictor = 0;
  };
  std::map<std::string, Changes> changes;
  Random random(1);
  for (int count = 0; count < kWorlds; ++count) {
    World<Loss> world(random);
    Inside<Loss> inside(world.sampler);
    // The fits come from chains that never saw the truth.
    for (Id id = 0; id < world.truth.size(); ++id) inside.state.chains.value(id) = world.truth[id];
    inside.read_coefficients();
    const State start = inside.state;
    const ArrayXd before = functions_of(inside.target);
    const auto try_move = [&](const char* name, int times, const auto& move) {
      inside.state = start;
      for (int i = 0; i < times; ++i) move();
      const ArrayXd change = functions_of(inside.target) - before;
      Changes& all = changes.try_emplace(name, Changes{0 * change, 0 * change}).first->second;
      all.sum += change;
      all.squares += change.square();
      for (RowNumber k = 0; k < inside.target.design.end(); ++k) {
        const Lanes fresh = inside.target.fresh_predictor(k);
        const Lanes miss = (inside.state.chains.predictor(k) - fresh).abs() / (1.0 + fresh.abs());
        all.worst_predictor = std::max(all.worst_predictor, miss.maxCoeff());
      }
    };
    const auto along_column = [&](const Kernel& kernel) {
      const Id id = inside.target.design.groups()[1].members[0];
      move_at_once(inside.target, ColumnLine(inside.target.design, inside.state.chains, id), kernel);
    };
    try_move("exact draw", 1, [&] { along_column({Method::exact}); });
    try_move("overrelaxed step", 3, [&] { along_column({Method::step, 0.6}); });
    try_move("column", 3, [&] { inside.make(ColumnMove()); });
    try_move("trade", 3, [&] { inside.make(TradeMove()); });
    try_move("block", 3, [&] { inside.make(BlockMove()); });
    try_move("centred", 1, [&] { inside.make(CentredMove()); });
    try_move("stretch", 32, [&] { inside.make(StretchMove()); });
    try_move("carry", 1, [&] {
      // Its heading is part of the chain, and uniform.
      inside.state.missing.assign(inside.state.missing.size(), 1);
      inside.state.powers.assign(inside.state.powers.size(), 0.7);  // Any will do.
      if (count % 2 == 0) {
        for (double& stride : inside.state.strides) stride = -stride;
      }
      inside.make(CarryMove());
    });
    try_move("joint", 1, [&] { JointMove().move(inside.target, inside.state.ledger, 0, 0); });
    if constexpr (detail::kLearnsNoise<Loss>) try_move("noise", 1, [&] { inside.make(NoiseMove()); });
  }
  for (const auto& named : changes) {
    const Changes& all = named.second;
    CAPTURE(named.first);
    CHECK(all.squares.maxCoeff() > 0.01 * kWorlds);                         // It did move.
    CHECK((all.sum.abs() / (all.squares + 1e-9).sqrt()).maxCoeff() < 4.5);  // Standard errors, of 40 means.
    CHECK(all.worst_predictor < 1e-7);
  }
}

}  // namespace

TEST_CASE("sparse: each move alone keeps the posterior") {
  SECTION("clicks") { check_moves<LogisticLoss>(); }
  SECTION("counts") { check_moves<PoissonLoss>(); }
  SECTION("a learned noise sd") { check_moves<UnknownNoiseLoss>(); }
}

TEST_CASE("sparse: one lane's tiny scale does not excuse the others' moves from their test") {
  SparsePoissonRegression model;
  const Group ids = model.add_group("id", LearnedScale{1});
  model.add(row_of(ids, 0), 0);
  OnlineSagaLD sampler(model, seeded(1));
  sampler.draw();
  Inside<PoissonLoss> inside(sampler);
  inside.state.chains.set_scale(inside.target.design, 0, Lanes(1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1.2, 1e-3));
  MatrixXd draws(1, unless_sanitized(100'000, 10'000));
  for (double& draw : draws.reshaped()) {
    move_at_once(inside.target, ColumnLine(inside.target.design, inside.state.chains, 1), {});
    draw = inside.state.chains.value(1)[0];
  }
  const ArrayXd grid = grid_of(-8, 4, 600);
  CHECK(standard_errors_off(draws, Density(grid, grid.exp() + grid.square() / 2.88).moments()) < 4);
}

TEST_CASE("sparse: a carry refits no id whose row has another that it carries") {
  SparseLogisticRegression model;
  const Group ids = model.add_group("id", LearnedScale{0.1});
  model.add(row_of(ids, 0), 0);
  model.add(row_of(ids, 1).add(ids, 2), 1);
  OnlineSagaLD sampler(model, seeded(1));
  sampler.draw();
  const Inside<LogisticLoss> inside(sampler);
  LoneRow<LogisticLoss> lone(inside.target, inside.state, 0, kNone);
  CHECK(lone.find(static_cast<Id>(*model.index(ids, 0))));
  CHECK_FALSE(lone.find(static_cast<Id>(*model.index(ids, 1))));
}

TEST_CASE("sparse: an sd that cannot be drawn is flagged") {
  OnlineSagaLD sampler{SparsePoissonRegression()};
  Inside<PoissonLoss> inside(sampler);
  const bool overflows = GENERATE(false, true);
  at_once([&](Pass& pass) { draw_sd(inside.target, 1.0, 1, 10, overflows ? HUGE_VAL : 10, pass); });
  CHECK(sampler.statistics().health == (overflows ? Health::lost_precision : Health::ok));
}

TEST_CASE("sparse: the sd of values that are all 0 is flagged, at an ordinary cost") {
  OnlineSagaLD sampler{SparsePoissonRegression()};
  Inside<PoissonLoss> inside(sampler);
  PassProgress progress;
  Budget budget;
  Pass pass(progress, budget);
  CHECK(draw_sd(inside.target, 1.0, 1, 10, 0.0, pass).maxCoeff() < 1e-25);
  CHECK(sampler.statistics().health == Health::lost_precision);
  CHECK(budget.spent < 100 * kVisitsAMove);
}

TEST_CASE("sparse: chains far out on a long line come back over many calls, to the posterior") {
  constexpr std::size_t kRows = 2 * kLongLoop;
  SparsePoissonRegression model;
  const Group ids = model.add_group("id", FixedScale{1});
  for (std::size_t k = 0; k < kRows; ++k) model.add(row_of(ids, 0), 1);
  OnlineSagaLD sampler(model, seeded(1));
  sampler.draw();
  Inside<PoissonLoss> inside(sampler);
  constexpr int kTrials = unless_sanitized(40, 4);
  Lanes sum = 0.0;
  Lanes squares = 0.0;
  double most_spent = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    inside.state.chains.value(0) = Lanes(-1.5, -1, -0.5, -0.05, 0.05, 0.5, 1, 2);
    inside.read_coefficients();
    LineMove move;
    PassProgress progress;
    for (bool done = false; !done;) {
      Budget budget{10'000};
      Pass pass(progress, budget);
      done =
          move.move_along(inside.target, ColumnLine(inside.target.design, inside.state.chains, 0), {}, pass);
      most_spent = std::max(most_spent, budget.spent);
    }
    const Lanes white = inside.state.chains.value(0) * std::sqrt(kRows);  // Standard normal to 0.002.
    sum += white;
    squares += white.square();
  }
  CHECK(most_spent < 30'000);
  CHECK(sum.abs().maxCoeff() / std::sqrt(kTrials) < 4);
  CHECK(std::abs(squares.mean() / kTrials - 1) / std::sqrt(2.0 / (kLanes * kTrials)) < 4);
}

TEST_CASE("sparse: a move ends where rounding keeps its chains far from the mode") {
  SparseLogisticRegression model;
  const Group ids = model.add_group("id", FixedScale{100});
  model.add(row_of(ids, 0), 1, RowOptions{3e40, 0.3});
  model.add(row_of(ids, 0), 0, RowOptions{1.1e40, 0.3});
  OnlineSagaLD sampler(model, seeded(1));
  CHECK(sampler.draw()[0] == Approx(std::log(3 / 1.1) - 0.3).margin(1e-6));
}

TEST_CASE("sparse: a column in several pieces gives each row of a range once, as old ones are dropped") {
  constexpr RowNumber kRows = 5 * Column::kLongestPiece + 10;
  const RowNumber slice = GENERATE(4096U, 4099U, 1U << 20U);
  const auto value_of = [](RowNumber k) { return k < kRows / 2 ? 1.0 : static_cast<double>(k); };
  SparseLinearRegression model(GaussianLoss(1));
  const Group ids = model.add_group("id", FixedScale{1});
  for (RowNumber k = 0; k < kRows; ++k) model.add(SparseRow().add(ids, k % 2, value_of(k)), 0);
  Design& design = DesignAccess::of(model);
  struct NoStore {
    void prefetch(const Design& /*design*/, RowNumber /*k*/) const {}
  } store;
  for (const RowNumber first : {RowNumber{0}, RowNumber{7}, kRows / 5 * 2 - 4, kRows / 2, kRows - 9}) {
    while (design.first() < first) design.drop_oldest([](Id /*id*/) {});
    const ColumnLine line(design, store, 0);

    RowNumber next = first + first % 2;
    std::size_t count = 0;
    bool right = true;
    for (RowNumber from = first; from < kRows; from += slice) {
      count += line.rows(from, std::min(from + slice, kRows), [&](RowNumber k, auto value) {
        right = right && k == next && k >= from && k < from + slice && number(value) == value_of(k);
        next += 2;
      });
    }
    CHECK(right);
    CHECK(next == kRows);
    CHECK(count == line.size());
  }
}

TEST_CASE("sparse: a long vector keeps its items past its head, and in copies") {
  constexpr std::size_t kItems = 200'000;
  LongVector<std::size_t> items;
  for (std::size_t i = 0; i < kItems; ++i) items.push_back(i);
  const LongVector<std::size_t> copy = items;
  items.resize(3);
  while (items.size() < kItems) items.push_back(2 * items.size());
  std::size_t right = 0;
  for (std::size_t i = 0; i < kItems; ++i) right += copy[i] == i && items[i] == (i < 3 ? i : 2 * i) ? 1U : 0U;
  CHECK(right == kItems);
}

TEST_CASE("sparse: a pass that stops and goes on makes each step once, and covers each item once") {
  constexpr std::size_t kItems = 3 * kLongLoop;
  std::vector<int> visits(kItems);
  std::string steps;
  const auto visit = [&](std::size_t from, std::size_t to) {
    for (std::size_t i = from; i < to; ++i) ++visits[i];
    return to - from;
  };
  PassProgress progress;
  int calls = 0;
  for (bool done = false; !done; ++calls) {
    Budget budget{10'000};
    Pass pass(progress, budget);
    CHECK(pass.resumed() == (calls > 0));
    done = pass.once([&] { steps += 'a'; }) && pass.over(kItems, visit) && pass.once([&] { steps += 'b'; }) &&
           pass.over(kItems, visit);
    CHECK(budget.spent < 20'000);
  }
  CHECK(steps == "ab");
  CHECK(visits == std::vector<int>(kItems, 2));
  CHECK(calls >= 10);
}

}  // namespace sagald::detail::sparse::tests
