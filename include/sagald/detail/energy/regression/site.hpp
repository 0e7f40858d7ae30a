#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/energy/regression/tilted.hpp>
#include <sagald/detail/metric/gaussian_fit.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>

// Chooses the quadratic that stands in for a row. Any choice gives the right target; a good one makes it
// cheap.
namespace sagald::detail {

/// Under this a predictor cannot vary, as for a row of zeros, and so has no bearing on the posterior.
inline constexpr double kLeastVariance = 1e-300;

struct Site {
  Quadratic quadratic;   ///< Centred on the predictor's mean once the fit has taken it.
  double sd;             ///< The predictor's sd then.
  double score;          ///< The typical size of the loss less the quadratic, in nats; at most 1.
  double movement;       ///< How far taking it moves the fit, as a squared distance in sds.
  double widening = 0;   ///< The share of the predictor's precision that taking it removes.
  bool partial = false;  ///< It went only part of the way, and wants another refit.
  bool remote = false;   ///< See `RemoteSites`.
};

/// The loss over a Gaussian predictor, in one vector: six Gauss-Hermite nodes, and two scouts at 6 sd that
/// count only towards the score, so that a wall is noticed before the chain can reach it.
class Probe {
 public:
  template <class Loss>
  Probe(const Loss& loss, const StoredRow& row, double mean, double sd) : sd_(sd) {
    const Derivatives at = loss_derivatives(loss, mean + sd * nodes(), row.y);
    slopes_ = row.weight * at.slope;
    line_ = {mean, (weights(0) * slopes_).sum(), 0};
    // By Stein's lemma the slopes give the mean curvature, and unlike the curvatures they see a kink. But
    // their differences cancel when the predictor hardly varies.
    constexpr double kLeastSpread = 1e-7;
    const double spread = (weights(0) * nodes() * slopes_).sum();
    const bool resolved = spread > kLeastSpread * std::abs(line_.slope);
    line_.curvature = resolved && sd > 0 ? spread * (1 / sd) : row.weight * (weights(0) * at.curvature).sum();
  }

  /// The quadratic with the loss's mean slope and mean curvature.
  [[nodiscard]] const Quadratic& line() const { return line_; }

  /// The root mean square of the slope that `quadratic` leaves over, per sd. By Poincaré's inequality that
  /// bounds the sd of the energy that it leaves over.
  [[nodiscard]] double score(const Quadratic& quadratic, bool scouts = true) const {
    constexpr double kScoutWeight = 1e-4;  // A wall of 7 nats an sd at a scout makes a row heavy.
    const Lanes left =
        sd_ * (slopes_ - quadratic.slope_at(line_.centre) - quadratic.curvature * sd_ * nodes());
    const double square = (weights(scouts ? kScoutWeight : 0) * left.square()).sum();
    return square < 1 ? std::sqrt(square) : 1;
  }

  /// The most that the whole loss changes in one sd, anywhere between the scouts.
  [[nodiscard]] double influence() const { return sd_ * slopes_.abs().maxCoeff(); }

 private:
  static Lanes nodes() {
    constexpr std::array<double, 4> kNodes{0.616706590192594, 1.889175877753711, 3.324257433552119, 6};
    return {-kNodes[3], -kNodes[2], -kNodes[1], -kNodes[0], kNodes[0], kNodes[1], kNodes[2], kNodes[3]};
  }

  static Lanes weights(double scout) {
    constexpr std::array<double, 3> kWeights{0.408828469556029, 0.088615746041915, 0.002555784402056};
    return {scout, kWeights[2], kWeights[1], kWeights[0], kWeights[0], kWeights[1], kWeights[2], scout};
  }

  double sd_;
  Lanes slopes_;
  Quadratic line_;
};

/// Where the fit ends up if `proposed` replaces `old`. The score is left to the caller.
inline Site site_after(const Marginal& marginal, const Quadratic& old, const Quadratic& proposed) {
  constexpr double kMostReshaping = 4;    // More would call for no more upkeep.
  constexpr double kLeastWidening = 0.3;  // Lesser ones are undone by the other refits.
  const double narrowing = (proposed.curvature - old.curvature) * marginal.variance;
  const double variance = marginal.variance / (1 + narrowing);
  const double push = old.slope_at(proposed.centre) - proposed.slope;
  // Measured from the proposal's centre, which keeps its digits when the fit was far wider than the row.
  const double centre =
      proposed.centre + push * variance + (marginal.mean - proposed.centre) / (1 + narrowing);
  const double shift = centre - marginal.mean;
  return {{centre, proposed.slope_at(centre), proposed.curvature},
          std::sqrt(variance),
          0,
          shift / marginal.variance * shift + std::min(narrowing * narrowing, kMostReshaping),
          -narrowing > kLeastWidening ? -narrowing : 0};
}

/// Expectation propagation: matches the mean and variance that the true loss would give.
template <class Loss>
Site match_moments(const Loss& loss, const StoredRow& row, const Marginal& marginal, const Quadratic& old) {
  Tilted<Loss> tilted(loss, row, marginal, old);
  const Marginal target = tilted.moments();
  // A density narrower than the spacing of doubles shows no width; its curvature then serves.
  constexpr double kLeastRelativeVariance = 1e-24;
  const double curvature = target.variance > kLeastRelativeVariance * target.mean * target.mean
                               ? std::max(1 / target.variance - tilted.cavity().curvature, 0.0)
                               : row.weight * loss_curvature(loss, target.mean, row.y);
  Quadratic proposed{target.mean, -tilted.cavity().slope_at(target.mean), curvature};

  // Widening the fit magnifies its rounding errors, so go at most fourfold at a time.
  constexpr double kMostWidening = 0.75;
  const double widening = (old.curvature - curvature) * marginal.variance;
  const bool limited = widening > kMostWidening;
  if (limited) {
    const double share = kMostWidening / widening;
    proposed.slope = share * proposed.slope + (1 - share) * old.slope_at(target.mean);
    proposed.curvature = share * curvature + (1 - share) * old.curvature;
  }
  Site site = site_after(marginal, old, proposed);
  site.score = Probe(loss, row, site.quadratic.centre, site.sd).score(site.quadratic);
  site.partial = limited;
  if (limited) site.movement = std::max(site.movement, 1.0);
  return site;
}

/// The site that should replace `old`, which is zero for a new row.
template <class Loss>
Site choose_site(const Loss& loss, const StoredRow& row, const Marginal& marginal, const Quadratic& old) {
  constexpr double kGentleScore = 0.05;  // Under both of these, matching moments would change little.
  constexpr double kGentleMovement = 0.5;
  const Probe probe(loss, row, marginal.mean, std::sqrt(marginal.variance));
  const Quadratic& line = probe.line();
  Site site = site_after(marginal, old, line);
  if (marginal.variance < kLeastVariance) {
    site = {{marginal.mean, old.slope_at(marginal.mean), old.curvature}, 0, 0, 0};
    return site;  // One object for every return spares a copy, which would wait for its fields.
  }
  site.score = probe.score(line);
  const bool gentle = site.score < kGentleScore && site.movement < kGentleMovement;
  if (!gentle) site = match_moments(loss, row, marginal, old);

  const Quadratic& chosen = site.quadratic;
  if (!std::isfinite(chosen.centre + chosen.slope + site.sd) || !(chosen.curvature >= 0)) {
    throw NumericalError("the loss is not finite and convex near z = " + to_text(marginal.mean) +
                         " for y = " + to_text(row.y) +
                         ", or the prior is too wide or a row too extreme for double precision");
  }
  return site;
}

}  // namespace sagald::detail
