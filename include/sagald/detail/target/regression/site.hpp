#pragma once

#include <algorithm>
#include <cmath>
#include <sagald/detail/base/lanes.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/detail/rows/loss_lanes.hpp>
#include <sagald/detail/target/regression/gaussian_fit.hpp>
#include <sagald/detail/target/regression/tilted.hpp>

// Chooses the quadratic that stands in for a row. Any choice gives the right target; a good one makes it
// cheap.
namespace sagald::detail {

struct Site {
  Quadratic quadratic;  ///< Centred on the predictor's mean once the fit has taken it.
  double sd;            ///< The predictor's sd then.
  double score;         ///< The typical size of the loss less the quadratic, in nats; at most 1.
  double movement;      ///< How far taking it moves the fit, as a squared distance in sds.
};

/// The loss over a Gaussian predictor, in one vector: six Gauss-Hermite nodes, and two scouts at 6 sd that
/// count only towards the score, so that a wall is noticed before the chain can reach it.
class Probe {
 public:
  template <class Loss>
  SAGALD_KERNEL Probe(const Loss& loss, const StoredRow& row, double mean, double sd)
      : sd_(sd),
        gaps_(sd * Lanes(-6, -3.324257433552119, -1.889175877753711, -0.616706590192594, 0.616706590192594,
                         1.889175877753711, 3.324257433552119, 6)) {
    const Derivatives at = loss_derivatives(loss, mean + gaps_, Lanes::Constant(row.y));
    slopes_ = row.weight * at.slope;
    line_ = {mean, (weights(0) * slopes_).sum(), row.weight * (weights(0) * at.curvature).sum()};
  }

  /// The quadratic with the loss's mean slope and mean curvature.
  [[nodiscard]] const Quadratic& line() const { return line_; }

  /// The root mean square of the slope that `quadratic` leaves over, per sd. By Poincaré's inequality that
  /// bounds the sd of the energy that it leaves over.
  SAGALD_KERNEL double score(const Quadratic& quadratic) const {
    const Lanes left = sd_ * (slopes_ - quadratic.slope_at(line_.centre) - quadratic.curvature * gaps_);
    const double square = (weights(1e-4) * left.square()).sum();
    return square < 1 ? std::sqrt(square) : 1;
  }

 private:
  static Lanes weights(double scout) {
    return {scout,
            0.002555784402056,
            0.088615746041915,
            0.408828469556029,
            0.408828469556029,
            0.088615746041915,
            0.002555784402056,
            scout};
  }

  double sd_;
  Lanes gaps_;
  Lanes slopes_;
  Quadratic line_;
};

/// Where the fit ends up if `proposed` replaces `old`. The score is left to the caller.
inline Site settle(const Marginal& marginal, const Quadratic& old, const Quadratic& proposed) {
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
          shift / marginal.variance * shift + std::min(narrowing * narrowing, 4.0)};
}

/// Expectation propagation: matches the mean and variance that the true loss would give.
template <class Loss>
Site match_moments(const Loss& loss, const StoredRow& row, const Marginal& marginal, const Quadratic& old) {
  Tilted<Loss> tilted(loss, row, marginal, old);
  const Marginal target = tilted.moments();
  // A density narrower than the spacing of doubles shows no width; its curvature then serves.
  const double curvature = target.variance > 1e-24 * target.mean * target.mean
                               ? std::max(1 / target.variance - tilted.rest().curvature, 0.0)
                               : row.weight * loss.curvature(target.mean, row.y);
  Quadratic proposed{target.mean, -tilted.rest().slope_at(target.mean), curvature};

  // Widening the fit magnifies its rounding errors, so go at most fourfold at a time.
  const double widening = (old.curvature - curvature) * marginal.variance;
  if (widening > 0.75) {
    const double share = 0.75 / widening;
    proposed.slope = share * proposed.slope + (1 - share) * old.slope_at(target.mean);
    proposed.curvature = share * curvature + (1 - share) * old.curvature;
  }
  Site site = settle(marginal, old, proposed);
  site.score = Probe(loss, row, site.quadratic.centre, site.sd).score(site.quadratic);
  return site;
}

/// The site that should replace `old`, which is zero for a new row.
template <class Loss>
Site choose_site(const Loss& loss, const StoredRow& row, const Marginal& marginal, const Quadratic& old) {
  const Probe probe(loss, row, marginal.mean, std::sqrt(marginal.variance));
  const Quadratic& line = probe.line();
  // A predictor that cannot vary, as for a row of zeros, has no bearing on the posterior.
  if (marginal.variance < 1e-300)
    return {{marginal.mean, old.slope_at(marginal.mean), old.curvature}, 0, 0, 0};

  Site site = settle(marginal, old, line);
  site.score = probe.score(line);
  const bool gentle = site.score < 0.05 && site.movement < 0.5;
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
