#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <memory>
#include <sagald/diagnostics/summary.hpp>
#include <string>
#include <utility>

#include "reporting/console.hpp"
#include "running/engine.hpp"
#include "running/note.hpp"
#include "running/state.hpp"

namespace logistic {

inline Snapshot snapshot_of(std::size_t rows, const std::vector<sagald::Summary>& summaries) {
  Snapshot snapshot{rows, Eigen::MatrixXd(summaries.size(), 3)};
  Eigen::Index j = 0;
  for (const sagald::Summary& summary : summaries)
    snapshot.quantiles.row(j++) << summary.q5, summary.q50, summary.q95;
  return snapshot;
}

/// A sampler and the run's record. Rows come in, and draws go out, in the file's units.
class Fit {
 public:
  explicit Fit(const Design& design)
      : engine_(make_engine(design.method == "paper", prior_in(design.basis, design.prior_sd), design.seed)) {
    constexpr Eigen::Index kLatestDraws = 16;
    state.design = design;
    state.latest_draws.setZero(design.spread.size(), kLatestDraws);
  }

  explicit Fit(const std::string& checkpoint) {
    std::string note;
    engine_ = load_engine(checkpoint, note);
    state = from_note(checkpoint, note, engine_->model().dimension(), engine_->model().size());
    warm_ = true;
  }

  /// Fills the ring first, so that a saved run never has to.
  void save(const std::string& path) {
    warm_up();
    engine_->save(path, to_note(state));
  }

  [[nodiscard]] std::size_t rows() const { return state.fingerprints.size(); }
  [[nodiscard]] bool online() const { return state.design.method != "offline"; }

  /// The sampler's own time for a row and its draw, over the rows of this run.
  [[nodiscard]] double seconds_per_row() const { return seconds_ / static_cast<double>(timed_rows_); }

  /// Takes a row without scoring it or drawing.
  void add(const Row& row) {
    state.design.basis.to_sampler(row.x, x_);
    engine_->add(x_, row.y, {row.weight, row.offset});
    state.fingerprints.push_back(row.fingerprint());
  }

  /// Predicts the row, takes it, and draws.
  void observe(const Row& row) {
    if (!online()) return add(row);
    warm_up();
    const Clock::time_point start = Clock::now();
    add(row);
    const Eigen::VectorXd& draw = engine_->draw();
    seconds_ += seconds_since(start);
    ++timed_rows_;

    products_ = state.latest_draws.transpose().lazyProduct(x_);
    state.history.score.add(products_, row);
    state.latest_draws.col(ring_position()) = draw;
    if (engine_->statistics().healthy()) return;
    ++state.history.unhealthy;
    state.history.reason = engine_->statistics().reason();
  }

  /// The draw after the last row.
  const Eigen::VectorXd& latest_draw() {
    x_ = state.latest_draws.col(ring_position());
    state.design.basis.to_original(x_);
    return x_;
  }

  [[nodiscard]] Sample sample(Request request) const {
    request.offline = request.offline || !online();
    Sample result = engine_->sample(request);
    for (Eigen::MatrixXd& chain : result.chains) state.design.basis.to_original(chain);
    return result;
  }

  /// Notes the posterior each time that the rows have grown by half.
  void take_snapshot_if_due() {
    if (rows() < (state.snapshots.empty() ? 4 : state.snapshots.back().rows * 3 / 2)) return;
    state.snapshots.push_back(snapshot_of(rows(), sagald::summarize(sample({1, 300, false, {}}).chains)));
  }

  State state;

 private:
  [[nodiscard]] Eigen::Index ring_position() const {
    return static_cast<Eigen::Index>(rows()) % state.latest_draws.cols();
  }

  void warm_up() {
    if (warm_ || !online()) return;
    for (auto draw : state.latest_draws.colwise()) draw = engine_->draw();
    warm_ = true;
  }

  std::unique_ptr<Engine> engine_;
  Eigen::VectorXd x_;
  Eigen::VectorXd products_;
  bool warm_ = false;
  double seconds_ = 0;
  std::size_t timed_rows_ = 0;
};

}  // namespace logistic
