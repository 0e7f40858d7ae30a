#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <map>
#include <sagald/sagald.hpp>
#include <set>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "faulty.hpp"
#include "ledger.hpp"
#include "support/catch.hpp"
#include "support/models.hpp"
#include "support/streams.hpp"

namespace sagald::testing {

/// The places of draws in their exact posteriors, by the calls that came since the draw before.
struct Findings {
  std::map<std::string, TailTally> after;
  double draws = 0;
  double flagged = 0;
};

/// A sampler and a ledger that take the same random calls.
template <class Kind>
class Walk {
 public:
  Walk(std::uint64_t seed, Findings& findings) : random_(seed), findings_(findings), sampler_(make(1, 1)) {
    const std::size_t arms = 1 + pick(3);
    const double sd = choose_prior_sd();
    sampler_ = Sampler(make(arms, sd), seeded(seed));
    // A reflection, so that no first arm is one coefficient.
    const Eigen::VectorXd mirror = normal_matrix(static_cast<Eigen::Index>(arms), 1, random_).normalized();
    basis_ = Eigen::MatrixXd::Identity(kMostArms, kMostArms);
    basis_.topLeftCorner(mirror.size(), mirror.size()) -= 2 * mirror.lazyProduct(mirror.transpose());
    for (std::size_t arm = 0; arm < arms; ++arm) add_arm(0, sd);
  }

  void step() {
    const std::size_t action = pick(20);
    if (action < 4) observe();
    if (action == 4 || action == 5) add();
    if (action == 6 || action == 7) add_rows();
    if (action == 8) call_badly();
    if (action == 9) copy();
    if (action == 10) resume();
    if (action == 11) set_position();
    if (action == 12) levels_[pick(levels_.size())] = choose_level();
    if (action == 13 || action == 14) forget();
    if (action == 15 || action == 16) keep_last();
    if constexpr (Kind::kGrows) {
      if (action == 17) add_coefficient();
    }
    if (Kind::kFails && pick(4) == 0) fail([&] { draw(1); });
    if (pick(3) > 0) draw(pick(4) == 0 ? 5 : 1);
  }

 private:
  using Model = typename Kind::Model;
  using Sampler = OnlineSagaLD<Model>;

  static constexpr Eigen::Index kMostArms = 10;  // More than one tile.
  static constexpr bool kChoice = std::is_same_v<Model, ChoiceRegression>;

  std::size_t pick(std::size_t count) { return random_.index(count); }
  double one_of(const std::vector<double>& values) { return values[pick(values.size())]; }
  double choose_level() { return Kind::kFlat ? one_of({-2, 0, 1}) : one_of({-6, -2, 0, 3}); }
  double choose_prior_sd() { return Kind::kFlat ? HUGE_VAL : one_of({1, 2.5, 10, 100}); }

  static Model make([[maybe_unused]] std::size_t arms, double sd) {
    if constexpr (Kind::kSparse) {
      Model model;
      Kind::kLearnsScale ? model.add_group("arm", LearnedScale{sd}) : model.add_group("arm", FixedScale{sd});
      return model;
    } else if constexpr (Kind::kSeveral) {
      return Kind::make(static_cast<Eigen::Index>(arms), sd);
    } else {
      return Model(static_cast<Eigen::Index>(arms), sd);
    }
  }

  void add_arm(double mean, double sd) {
    ledger_.arms.push_back({mean, sd});
    levels_.push_back(choose_level());
  }

  [[nodiscard]] Eigen::Index arms() const { return static_cast<Eigen::Index>(ledger_.arms.size()); }

  [[nodiscard]] auto x(std::size_t arm, [[maybe_unused]] double offset = 0) const {
    if constexpr (Kind::kSparse) {
      return SparseRow().add(sampler_.model().groups()[0], arm);
    } else if constexpr (kChoice) {
      Eigen::MatrixXd slate = Eigen::MatrixXd::Zero(offset == 0 ? 2 : 3, arms());
      slate.row(1) = basis_.col(static_cast<Eigen::Index>(arm)).head(arms());
      return slate;
    } else {
      return Eigen::VectorXd(basis_.col(static_cast<Eigen::Index>(arm)).head(arms()));
    }
  }

  static RowOptions options_of(const Ledger::Row& row) { return {row.weight, kChoice ? 0 : row.offset}; }

  /// Enters a new row in the ledger alone.
  Ledger::Row next_row() {
    const std::size_t arm = pick(ledger_.arms.size());
    // A heavy row that an arm fits exactly would leave a learned noise sd no posterior.
    const double weight = pick(4) > 0 ? 1 : one_of({0, 0.3, Kind::kLearnsNoise ? 0.7 : 20});
    const Ledger::Row row{arm, Kind::label(levels_[arm], random_), weight, pick(4) > 0 ? 0 : Kind::kOffset};
    if (weight > 0) ledger_.rows.push_back(row);
    return row;
  }

  void note(const char* call) { calls_.emplace(call); }

  void observe() {
    const Ledger::Row row = next_row();
    note("observe");
    const RowOptions options = options_of(row);
    if constexpr (Kind::kSparse) {
      sampler_.add(x(row.arm), row.y, options);
      draw(1);
    } else {
      fail([&] {
        judge([&] { return Eigen::MatrixXd(sampler_.observe(x(row.arm, row.offset), row.y, options)); });
      });
    }
  }

  void add() {
    note("add");
    if constexpr (Kind::kBinomial) {
      if (pick(3) == 0) {
        const Ledger::Row row{pick(ledger_.arms.size()), one_of({0, 0.25, 1}), 8, 0};
        ledger_.rows.push_back(row);
        return sampler_.add(x(row.arm), Binomial{row.y * row.weight, row.weight});
      }
    }
    const Ledger::Row row = next_row();
    sampler_.add(x(row.arm, row.offset), row.y, options_of(row));
  }

  void add_rows() {
    note("add_rows");
    const auto count = static_cast<Eigen::Index>(one_of({3, 12, 60}));
    std::conditional_t<kChoice, std::vector<Eigen::MatrixXd>, Eigen::MatrixXd> rows;
    if constexpr (!kChoice) rows.resize(count, arms());
    Eigen::MatrixXd fields(count, 3);
    for (Eigen::Index i = 0; i < count; ++i) {
      const Ledger::Row row = next_row();
      if constexpr (Kind::kSparse) {
        sampler_.add(x(row.arm), row.y, options_of(row));
      } else if constexpr (kChoice) {
        rows.push_back(x(row.arm, row.offset));
      } else {
        rows.row(i) = x(row.arm);
      }
      fields.row(i) << row.y, row.weight, options_of(row).offset;
    }
    if constexpr (!Kind::kSparse) {
      Eigen::VectorXd spoilt = fields.col(0);
      spoilt[count - 1] = NAN;
      if (pick(2) == 0)
        CHECK_THROWS_AS(sampler_.add_rows(rows, spoilt, fields.col(1), fields.col(2)), InvalidArgument);
      sampler_.add_rows(rows, fields.col(0), fields.col(1), fields.col(2));
    }
  }

  void call_badly() {
    note("a refused call");
    CHECK_THROWS_AS(sampler_.add(x(0), HUGE_VAL), InvalidArgument);
    CHECK_THROWS_AS(sampler_.add(x(0), 1.0, RowOptions{-1, 0}), InvalidArgument);
    CHECK_THROWS_AS(sampler_.set_position(Eigen::VectorXd::Zero(kMostArms + 2)), InvalidArgument);
    CHECK_THROWS_AS(sampler_.forget(2), InvalidArgument);
    if constexpr (Kind::kGrows && !Kind::kSparse)
      CHECK_THROWS_AS(sampler_.add_coefficient(0, -1), InvalidArgument);
  }

  void copy() {
    note("a copy");
    Sampler twin = sampler_;
    twin.reseed(random_.bits());
    sampler_.add(x(0), 1.0);  // The copy must share nothing with its original.
    sampler_ = std::move(twin);
  }

  void resume() {
    note("a load");
    std::stringstream file;
    save(sampler_, file);
    sampler_ = Sampler(make(1, 1));
    load(sampler_, file);
  }

  void set_position() {
    if constexpr (!Kind::kSparse) {
      note("set_position");
      Eigen::VectorXd start = one_of({0, 1, 30}) * normal_matrix(sampler_.position().size(), 1, random_);
      if (std::is_same_v<Model, NegativeBinomialRegression>) start[arms()] = std::exp(start[arms()] / 10);
      sampler_.set_position(start);
    }
  }

  void forget() {
    note("forget");
    const double factor =
        Kind::kFlat ? one_of({0.99, 0.9, 0.4}) : one_of({0.99, 0.9, 0.9, 0.4, 0.4, 0.01, 1e-9, 0});
    ledger_.forget(factor);
    fail([&] { sampler_.forget(factor); });
  }

  void keep_last() {
    note("keep_last");
    const std::size_t held = sampler_.model().size();
    const std::size_t rows = held - std::min(held, pick(2) == 0 ? 1 + pick(3) : pick(held + 1));
    ledger_.keep_last(rows);
    fail([&] { sampler_.keep_last(rows); });
  }

  void add_coefficient() {
    if (ledger_.arms.size() == kMostArms) return;
    note("add_coefficient");
    if constexpr (Kind::kSparse) {
      add_arm(0, ledger_.arms[0].sd);
    } else {
      const double mean = one_of({0, -2});
      add_arm(mean, Kind::kFlat && pick(4) == 0 ? HUGE_VAL : one_of({0.5, 10}));
      sampler_.add_coefficient(mean, ledger_.arms.back().sd);
    }
  }

  /// Makes the call while a user's model may fail. Whatever it returns in spite of that must be right.
  template <class Call>
  void fail(const Call& call) {
    if (!Kind::kFails || pick(2) == 0) return call();
    const auto kind = static_cast<Outage::Kind>(pick(3));
    const Outage outage(kind, static_cast<long>(std::exp(7 * random_.uniform())) - 1);
    try {
      call();
    } catch (const std::domain_error&) {
      CHECK(kind == Outage::Kind::throws);
    } catch (const NumericalError&) {
      CHECK((outage.struck() && kind != Outage::Kind::throws));
    }
    if (outage.struck()) note(kind == Outage::Kind::throws ? "a throw" : "a NaN");
  }

  void draw(Eigen::Index count) {
    judge([&] {
      if constexpr (Kind::kSparse && Kind::kLearnsNoise) {
        return whole_sparse_draw();
      } else if constexpr (Kind::kSparse) {
        std::vector<SparseRow> rows;
        rows.reserve(ledger_.arms.size());
        for (std::size_t arm = 0; arm < ledger_.arms.size(); ++arm) rows.push_back(x(arm));
        if (count > 1) sampler_.draw();
        return Eigen::MatrixXd(sampler_.draw_predictors(rows));
      } else {
        return count == 1 ? Eigen::MatrixXd(sampler_.draw()) : sampler_.draws(count);
      }
    });
  }

  /// Each arm, from its prior if it has no rows, and then the noise sd.
  Eigen::MatrixXd whole_sparse_draw() {
    if (pick(2) == 0) sampler_.draw_predictors({x(0)});
    const Eigen::VectorXd& theta = sampler_.draw();
    const Model& model = sampler_.model();
    Eigen::VectorXd draw = Eigen::VectorXd::Constant(static_cast<Eigen::Index>(ledger_.arms.size()) + 1,
                                                     theta[model.noise_index()]);
    for (std::size_t arm = 0; arm < ledger_.arms.size(); ++arm) {
      const auto at = model.index(model.groups()[0], arm);
      draw[static_cast<Eigen::Index>(arm)] = at ? theta[*at] : ledger_.arms[arm].sd * random_.normal();
    }
    return draw;
  }

  template <class Draw>
  void judge(const Draw& draw) {
    if (!ledger_.proper()) {
      CHECK_THROWS_AS(draw(), ImproperPosterior);
      return note("an improper posterior");
    }
    const std::uint64_t flagged = sampler_.statistics().unhealthy_draws;
    const Eigen::MatrixXd draws = draw();
    findings_.draws += static_cast<double>(draws.cols());
    findings_.flagged += static_cast<double>(sampler_.statistics().unhealthy_draws - flagged);
    if (sampler_.statistics().unhealthy_draws == flagged) place(draws);
    calls_.clear();
  }

  void place(const Eigen::MatrixXd& draws) {
    const Eigen::Index arms = this->arms();
    Eigen::MatrixXd z = draws.topRows(arms);
    if constexpr (std::is_same_v<Model, SoftmaxRegression>) z = draws.bottomRows(arms) - z;
    if constexpr (!Kind::kSparse) z = basis_.topLeftCorner(arms, arms).lazyProduct(z).eval();
    if constexpr (Kind::kSeveral) {
      const Eigen::Index shared = sampler_.model().loss().layout().shared;
      for (Eigen::Index i = 0; i < z.cols(); ++i) place_given_rest(i, z.col(i), draws.col(i).tail(shared));
    } else if constexpr (Kind::kLearnsNoise) {
      const NoisePosterior exact(ledger_);
      for (Eigen::Index i = 0; i < z.cols(); ++i) {
        tally(i, exact.noise_cdf(draws(arms, i)));
        for (Eigen::Index arm = 0; arm < arms; ++arm)
          tally(i, exact.arm_cdf(static_cast<std::size_t>(arm), z(arm, i), draws(arms, i)));
      }
    } else if constexpr (Kind::kLearnsScale) {
      // The arms share a scale, so only one gives an independent place.
      const std::size_t arm = pick(ledger_.arms.size());
      tally(0, ScalePosterior(ledger_).arm_cdf(arm, z(static_cast<Eigen::Index>(arm), 0)));
    } else {
      for (Eigen::Index arm = 0; arm < arms; ++arm) {
        const ConvexDensity exact = ledger_.posterior(static_cast<std::size_t>(arm), Kind::energy);
        for (Eigen::Index i = 0; i < z.cols(); ++i) tally(i, exact.cdf(z(arm, i)));
      }
    }
  }

  /// The arms given the shared parameters, or else one of those given the rest: both would not be
  /// independent.
  void place_given_rest(Eigen::Index draw, const Eigen::VectorXd& z, const Eigen::VectorXd& shared) {
    if (shared.size() > 0 && pick(3) == 0) {
      const auto j = static_cast<Eigen::Index>(pick(static_cast<std::size_t>(shared.size())));
      return tally(draw, ledger_.shared_place(z, shared, j, Kind::energy));
    }
    const auto energy = [&](double at, double y) { return Kind::energy(at, y, shared); };
    for (Eigen::Index arm = 0; arm < z.size(); ++arm)
      tally(draw, ledger_.posterior(static_cast<std::size_t>(arm), energy).cdf(z[arm]));
  }

  void tally(Eigen::Index draw, double place) {
    if (!(std::min(place, 1 - place) > 1e-9)) {
      CAPTURE(calls_);
      FAIL("a draw past the 1e-9 quantile");
    }
    findings_.after["anything"].add(place);
    if (draw > 0 || calls_.empty()) return findings_.after["a draw"].add(place);
    for (const std::string& call : calls_) findings_.after[call].add(place);
  }

  Random random_;
  Findings& findings_;
  Sampler sampler_;
  Ledger ledger_;
  Eigen::MatrixXd basis_;
  std::vector<double> levels_;  // Where each arm's labels now point.
  std::set<std::string> calls_;
};

}  // namespace sagald::testing
