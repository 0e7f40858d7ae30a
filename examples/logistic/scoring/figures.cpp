#include "scoring/figures.hpp"

#include <algorithm>

#include "running/fit.hpp"
#include "running/signals.hpp"

namespace logistic {
namespace {

History shuffled_history(const State& state) {
  std::vector<const Sample::Kept*> order;
  for (const Sample::Kept& kept : state.sample.rows) order.push_back(&kept);
  std::sort(order.begin(), order.end(), [](const auto* a, const auto* b) {
    return Sample::lot_of(a->number) < Sample::lot_of(b->number);
  });
  Fit again(state.design);
  for (const Sample::Kept* kept : order) {
    throw_if_signalled();
    console.progress("rows, shuffled", again.rows(), order.size());
    again.observe(kept->row, false);
  }
  return again.state.history;
}

void warn_of_flagged_draws(const History& history, const std::string& output) {
  if (history.unhealthy == 0) return;
  console.warn("the sampler missed its accuracy in " + counted(history.unhealthy, "draw") +
               " between rows, up to row " + std::to_string(history.last_unhealthy) + ", which bears on " +
               output + ": " + history.reason);
}

std::string last_of(const Score& score, std::size_t rows) {
  return score.first_row == 0
             ? "all " + std::to_string(rows)
             : "the last " + std::to_string(rows - score.first_row) + " of " + std::to_string(rows);
}

}  // namespace

Figures figures_of(const State& state, bool traced) {
  if (traced) warn_of_flagged_draws(state.history, "the trace and the log loss");
  const Scoreboard& scores = state.history.scores;
  Figures figures{scores.total(), ""};
  if (figures.score.empty()) return figures;
  figures.rows = last_of(figures.score, state.rows) + " rows, each predicted before it was seen";
  // A sample stands for the stream only if it too has rows enough for each coefficient.
  constexpr std::size_t kRowsPerQuantity = 20;
  const std::size_t sampled = state.sample.rows.size();
  const bool can_shuffle = state.sample.from_start && !state.design.forgets() &&
                           (sampled == state.rows || sampled >= kRowsPerQuantity * state.design.quantities());
  const bool sorted = scores.runs.sorted();
  if (sorted) {
    console.note("neighbouring rows have like values of " + shown(state.design.coding.label) +
                 ", as in a file that is sorted, or in a time series. The latest rows then give the "
                 "next away, which distorts the log loss and the AUC, " +
                 (can_shuffle ? "so these are of the rows in a random order" : "so take these from --test") +
                 ". In a time series, the intervals are too narrow too");
  }
  // One row has decided such a figure, as the first to differ does after a run of equal labels.
  constexpr double kUselessError = 0.5;
  constexpr std::size_t kFewestToShuffle = 30;
  const bool decided = state.rows >= kFewestToShuffle && figures.score.log_loss().error > kUselessError;
  const bool shuffles = can_shuffle && (sorted || decided);
  const History history = shuffles ? shuffled_history(state) : state.history;
  if (shuffles) {
    figures.score = history.scores.total();
    figures.rows = last_of(figures.score, sampled) + (sampled < state.rows ? " sampled" : "") +
                   " rows in a random order, each predicted before it was seen";
  } else if (sorted) {
    figures.rows += "; distorted by their order";
  }
  // Each forecast pools many draws, so a few poor ones do not show.
  if (!traced && history.unhealthy > kRecentDraws && history.last_unhealthy >= figures.score.first_row)
    warn_of_flagged_draws(history, "the log loss");
  return figures;
}

}  // namespace logistic
