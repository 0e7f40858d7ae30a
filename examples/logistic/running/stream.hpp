#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "coding/coder.hpp"
#include "reporting/trace.hpp"
#include "running/feed.hpp"
#include "running/fit.hpp"
#include "saving/checkpointer.hpp"

namespace logistic {

/// Takes the rows of a feed into a fit, one by one.
///
/// A file's design is settled before its first row, and so is that of a pipe which can be read to its end
/// first. A live pipe's is provisional: it is worked out again each time that the rows double, and the fit is
/// rebuilt if that changes the model. If the pipe ends meanwhile, its rows are run once more, which gives
/// just what a file would have given. Under a settled design, a row is let go of once it is taken.
class Stream {
 public:
  Stream(const Settings& settings, Feed& feed, std::optional<Fit> resumed, Trace& trace);

  [[nodiscard]] const Fit& fit() const { return *fit_; }
  [[nodiscard]] bool settled() const { return !provisional_; }

  void run();

 private:
  void begin();
  void resume();
  [[nodiscard]] Fit new_fit(const Design& design) const;
  void bind();
  void name_trace();
  bool wait_for_row();
  void take_row();
  const Row* code_next();
  bool skips(const Row& row);
  void observe(Fit& fit, const Row& row, bool traced) const;
  void count_dropped();
  void revise(bool last);
  void let_go();
  void save();
  void keep_what_there_is();
  void account_for_rows();

  const Settings& settings_;
  Feed& feed_;
  Table& table_;
  Trace& trace_;
  Checkpointer checkpointer_;
  std::optional<Fit> fit_;
  std::optional<Coder> coder_;
  Design bare_design_;  // What the flags alone settle.
  bool provisional_ = false;
  bool live_ = false;
  std::size_t limit_;
  std::size_t next_ = 0;      // Among the table's rows, as is `surveyed_`.
  std::size_t surveyed_ = 0;  // The rows behind the design.
  std::size_t words_kept_since_ = 0;
  std::size_t held_ = 0;     // The rows of the checkpoint that was resumed.
  std::size_t skip_at_ = 0;  // The one of those that the next row must equal.
  std::vector<std::size_t> held_levels_;
  std::size_t total_ = 0;
  std::size_t dropped_ = 0;
  std::string first_gap_;
  std::vector<std::size_t> traced_;  // Positions in a draw.
  std::size_t named_size_ = 0;       // The coefficients that the trace's names were made for.
  std::vector<double> line_;
};

}  // namespace logistic
