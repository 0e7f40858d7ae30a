#pragma once

#include <Eigen/Core>
#include <cmath>
#include <sagald/detail/energy/point.hpp>
#include <sagald/detail/parts.hpp>
#include <utility>

namespace sagald::detail {

/// Elliptical slice sampling about the fit (Murray, Adams and MacKay, 2010). It has nothing to tune and
/// always moves, even from deep in a wall, where every trajectory would be rejected.
class EllipticalSlice {
 public:
  /// A move in all coordinates, or only along the whitened `line` if that is given. `there` is workspace.
  template <class Model, class Target>
  void move(Context<Model>& context, Target& target, const Eigen::VectorXd* line, Point& here, Point& there) {
    constexpr double kFullTurn = 6.283185307179586;
    constexpr int kMostTries = 40;  // The bracket has then shrunk to nothing.
    set_zero(other_, here.white.size());
    moving_ = here.white;
    if (line == nullptr) {
      context.random.fill_normal(other_.data(), target.gaussian().dimension());
    } else {
      const double square = squared_norm(*line);
      add_scaled(other_, context.random.normal() / std::sqrt(square), *line);
      combine(moving_, 0, dot(here.white, *line) / square, *line);
    }
    const double allowed = context.random.exponential();
    double angle = kFullTurn * context.random.uniform();
    double low = angle - kFullTurn;
    double high = angle;
    for (int tries = 0; tries < kMostTries; ++tries) {
      there.white = here.white;
      add_scaled(there.white, std::cos(angle) - 1, moving_);
      add_scaled(there.white, std::sin(angle), other_);
      there.locate(target.gaussian());
      const double rise = target.rise(context, here, there, allowed);
      if (rise + (there.walls - here.walls) < allowed) return std::swap(here, there);
      (angle < 0 ? low : high) = angle;
      angle = low + (high - low) * context.random.uniform();
    }
  }

 private:
  Eigen::VectorXd moving_;  // The part of the position that turns,
  Eigen::VectorXd other_;   // and what it turns towards.
};

}  // namespace sagald::detail
