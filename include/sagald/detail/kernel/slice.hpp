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
  /// `there` is workspace.
  template <class Model, class Target>
  void move(Context<Model>& context, Target& target, Point& here, Point& there) {
    constexpr double kFullTurn = 6.283185307179586;
    constexpr int kMostTries = 40;  // The bracket has then shrunk to nothing.
    set_zero(other_, here.white.size());
    context.random.fill_normal(other_.data(), target.gaussian().dimension());
    const double allowed = context.random.exponential();
    double angle = kFullTurn * context.random.uniform();
    double low = angle - kFullTurn;
    double high = angle;
    for (int tries = 0; tries < kMostTries; ++tries) {
      there.white = here.white;
      combine(there.white, std::cos(angle), std::sin(angle), other_);
      there.locate(target.gaussian());
      const double rise = target.rise(context, here, there, allowed);
      if (rise + (there.walls - here.walls) < allowed) return std::swap(here, there);
      (angle < 0 ? low : high) = angle;
      angle = low + (high - low) * context.random.uniform();
    }
  }

 private:
  Eigen::VectorXd other_;  // What the position turns towards.
};

}  // namespace sagald::detail
