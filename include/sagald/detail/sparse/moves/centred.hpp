#pragma once

#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/moves/log_concave.hpp>
#include <sagald/detail/sparse/pass.hpp>
#include <sagald/detail/sparse/state.hpp>

// Learned sds, drawn given the coefficients.
namespace sagald::detail::sparse {

/// Draws an sd with a half-normal prior, given `count` normal values whose squares sum to `squares`. Its
/// logarithm is log-concave.
template <class Loss>
Lanes draw_sd(const Target<Loss>& target, const Lanes& sd, double prior_sd, double count,
              const Lanes& squares, Pass& pass) {
  // Values that are all 0 leave no mode to find. Those of the least sd stand in.
  const double least = count * (kLeastScale * prior_sd) * (kLeastScale * prior_sd);
  if (count >= 1 && squares.minCoeff() < least) target.statistics.health = Health::lost_precision;
  const Lanes inner = squares.if_less(least, least, squares) / sd.square();
  const Lanes outer = (sd / prior_sd).square();
  const auto energy = [&](const Lanes& t) {
    const Lanes growth = (2.0 * t).min(kExponentLimit).max(-kExponentLimit).bounded_exp();
    const Lanes falling = inner / growth;
    const Lanes rising = outer * growth;
    pass.spend(kVisitsAMove / 2);
    return Expansion{(count - 1) * t + 0.5 * (falling + rising), (count - 1) + rising - falling,
                     2.0 * (falling + rising)};
  };
  Lanes t;
  if (!LogConcave(energy).draw(target.random, 0.0, t)) target.statistics.health = Health::lost_precision;
  return (sd * t.exp()).max(kLeastScale * prior_sd);
}

/// Each learned scale: the centred half of Yu and Meng's interweaving (2011).
class CentredMove {
 public:
  static std::size_t items(const Design& design, const State& /*state*/) { return design.groups().size(); }

  template <class Loss>
  bool advance(const Target<Loss>& target, State& state, std::size_t item, Pass& pass) {
    const auto group = static_cast<std::uint32_t>(item);
    const GroupRecord& record = target.design.groups()[group];
    const auto start = [&] { squares_ = count_ = seen_ = 0; };
    const auto sum = [&](std::size_t from, std::size_t to) {
      const double prior = state.chains.typical_precision(group) / target.typical_gain();
      Lanes squares = squares_;
      for (std::size_t i = from; i < to; ++i) {
        squares += state.chains.value(record.members[i]).square();
        const double share = 1 - prior / (state.ledger[record.members[i]].curvature() + prior);
        seen_ += share * share;
      }
      squares_ = squares;
      count_ += static_cast<double>(to - from);
      return to - from;
    };
    const auto draw = [&] {
      state.missing[group] = count_ > 0 ? 1 - seen_ / count_ : 0;
      state.chains.set_scale(
          target.design, group,
          draw_sd(target, state.chains.scale(group), record.scale, count_, squares_, pass));
    };
    return !record.learned() ||
           (pass.once(start) && pass.over(record.members.size(), sum) && pass.once(draw));
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive_lanes(archive, squares_);
    archive(count_, seen_);
  }

 private:
  Lanes squares_ = 0.0;
  double count_ = 0;
  double seen_ = 0;
};

/// A learned noise sd.
class NoiseMove {
 public:
  static std::size_t items(const Design& /*design*/, const State& /*state*/) { return 1; }

  template <class Loss>
  bool advance([[maybe_unused]] const Target<Loss>& target, [[maybe_unused]] State& state,
               std::size_t /*item*/, [[maybe_unused]] Pass& pass) {
    if constexpr (kLearnsNoise<Loss>) {
      const Design& design = target.design;
      Lanes& sd = state.chains.value(kNoiseId);
      const auto sum = [&](RowNumber from, RowNumber to) {
        Lanes squares = squares_;
        for (RowNumber k = from; k < to; ++k) {
          squares += design.weight(k) * (state.chains.predictor(k) - design.label(k).y).square();
          weight_ += design.weight(k);
        }
        squares_ = squares;
        return static_cast<std::size_t>(to - from);
      };
      return pass.once([&] { squares_ = weight_ = 0; }) && pass.over_rows(design, design.size(), sum) &&
             pass.once(
                 [&] { sd = draw_sd(target, sd, target.loss.noise().prior_sd, weight_, squares_, pass); });
    } else {
      return true;
    }
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive_lanes(archive, squares_);
    archive(weight_);
  }

 private:
  Lanes squares_ = 0.0;
  double weight_ = 0;
};

}  // namespace sagald::detail::sparse
