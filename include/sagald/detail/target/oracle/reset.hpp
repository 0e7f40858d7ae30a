#pragma once

#include <Eigen/Core>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/target/oracle/cache.hpp>
#include <sagald/policy/policy.hpp>

namespace sagald::detail {

/// Returns to the fit's centre when new terms have left the last draw behind, or it is absurdly far out.
class OracleReset {
 public:
  template <class Model>
  bool apply(Context<Model>& context, OracleCache& cache) {
    if (context.inverse_temperature < 1) return false;
    cache.frame().whiten(context.position, white_);
    const bool near = white_.squaredNorm() < 100 * static_cast<double>(white_.size() + 4);
    if (near && cache.novelty() < OracleFit::kUpheaval) return false;
    cache.restart(context.position);
    return true;
  }

 private:
  friend struct Access;

  template <class Archive>
  void archive_state(Archive& /*archive*/) {}  // Only workspace.

  Eigen::VectorXd white_;
};

}  // namespace sagald::detail
