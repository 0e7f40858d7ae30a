#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <optional>
#include <string>
#include <utility>

#include "reporting/trace.hpp"
#include "running/checkpointer.hpp"
#include "running/feed.hpp"
#include "running/fit.hpp"

namespace logistic {

/// Takes the rows of a feed into a fit, one by one.
///
/// A file's design is settled before its first row. A pipe's is worked out again each time that the rows
/// double or one does not suit it, and the fit is rebuilt if that changes the model. At the end such a pipe's
/// rows are run once more under the final design, which gives just what a file would have given.
class Stream {
 public:
  Stream(const Settings& settings, Feed& feed, std::optional<Fit> resumed, Trace& trace)
      : settings_(settings),
        feed_(feed),
        trace_(trace),
        checkpointer_(settings.checkpoint),
        fit_(std::move(resumed)) {
    const Proposal proposal = feed.first_proposal();
    surveyed_ = feed.table().size();
    settled_ = feed.ended();
    if (fit_) {
      State& state = fit_->state;
      skip_at_ =
          settings.append ? fit_->rows() : find_file_start(state, proposal.fingerprints, feed.table().file());
      held_ = fit_->rows();
      if (!settings.input.empty()) state.file_start = skip_at_;
    } else {
      fit_.emplace(proposal.design);
    }
    total_ = settled_ ? std::min(limit(), skip_at_ + proposal.fingerprints.size()) : 0;
    adopt(proposal.design);
  }

  [[nodiscard]] const Fit& fit() const { return *fit_; }

  void run() {
    try {
      for (; fit_->rows() < limit() && wait_for_row(); ++next_) take_row();
      if (!settled_) settle();
    } catch (...) {
      keep_what_there_is();
      throw;
    }
    save();
    trace_.finish();
    account_for_rows();
  }

 private:
  [[nodiscard]] std::size_t limit() const {
    return settings_.rows.value_or(std::numeric_limits<std::size_t>::max());
  }

  /// Takes a design that codes the rows so far as the fit has them.
  void adopt(const Design& design) {
    fit_->state.design = design;
    coder_.emplace(design.coding, feed_.table(), settings_.strict);
    trace_.set_names(design.coding.coefficient_names());
  }

  bool wait_for_row() {
    for (;;) {
      throw_if_signalled();
      if (checkpointer_.due(*fit_)) save();
      console.progress("rows", fit_->rows(), total_);
      if (next_ < feed_.table().size()) return true;
      if (feed_.ended()) return false;
      feed_.read_more();
    }
  }

  void take_row() {
    if (next_ + 1 >= 2 * surveyed_) revise();
    const Row* row = nullptr;
    try {
      row = coder_->code(next_);
    } catch (const Failure&) {
      revise();
      row = coder_->code(next_);
    }
    if (row == nullptr) return count_dropped();
    if (skip_at_ < held_) {
      if (row->fingerprint() == fit_->state.fingerprints[skip_at_++]) return;
      throw Failure(at_line(feed_.table().file(), feed_.table().line(next_)) +
                    ": the rows before this one are the checkpoint's, but this one is not" + kAppendAdvice);
    }
    observe(*fit_, *row);
    if (trace_.wanted()) trace_.write(fit_->rows(), fit_->latest_draw());
    if (feed_.is_pipe() && fit_->state.history.unhealthy > 0) {
      console.warn("the sampler missed its accuracy after a row: " + fit_->state.history.reason);
    }
  }

  void observe(Fit& fit, const Row& row) const {
    fit.observe(row);
    // A run that is resumed may be asked for a report then.
    if (!settings_.report.empty() || checkpointer_.wanted()) fit.take_snapshot_if_due();
  }

  void count_dropped() {
    const auto column = coder_->gap(next_);
    if (!column || dropped_++ > 0) return;
    first_gap_ = feed_.table().place(next_, *column);
    if (!settled_)
      console.warn(first_gap_ + ": the value is missing; such rows are dropped (--strict refuses them)");
  }

  [[nodiscard]] bool same_columns(const Design& design) const {
    return design.coding.coefficient_names() == fit_->state.design.coding.coefficient_names();
  }

  [[nodiscard]] bool suits_fit(const Proposal& proposal) const {
    const std::vector<std::uint64_t>& held = fit_->state.fingerprints;
    return !settings_.resume.empty() ||
           (same_columns(proposal.design) && proposal.design.basis == fit_->state.design.basis &&
            std::mismatch(held.begin(), held.end(), proposal.fingerprints.begin(),
                          proposal.fingerprints.end())
                    .first == held.end());
  }

  void revise() {
    if (settled_) return;
    surveyed_ = std::max(surveyed_, next_ + 1);
    const Proposal proposal = feed_.propose(surveyed_, false);
    if (!suits_fit(proposal)) {
      Fit rebuilt(proposal.design);
      rebuilt.state.history = fit_->state.history;
      if (same_columns(proposal.design)) rebuilt.state.snapshots = fit_->state.snapshots;
      Coder(proposal.design.coding, feed_.table(), false).for_each_row(next_, [&](const Row& row) {
        rebuilt.add(row);
      });
      fit_ = std::move(rebuilt);
      rebuilt_ = true;
    }
    adopt(proposal.design);
  }

  void settle() {
    const Proposal proposal = feed_.propose(std::max(surveyed_, next_), true);
    if (rebuilt_ || !suits_fit(proposal)) {
      Fit again(proposal.design);
      Coder(proposal.design.coding, feed_.table(), false).for_each_row(next_, [&](const Row& row) {
        throw_if_signalled();
        console.progress("rows, with the final scales", again.rows(), fit_->rows());
        observe(again, row);
      });
      fit_ = std::move(again);
    }
    adopt(proposal.design);
  }

  void save() {
    checkpointer_.save(*fit_);
    if (checkpointer_.wanted()) trace_.publish();
  }

  /// Whatever ended the run, the rows that it took are not lost.
  void keep_what_there_is() {
    if (!checkpointer_.wanted() || (fit_->rows() == 0 && pending_signal == 0)) return;
    checkpointer_.save(*fit_);
    if (pending_signal != 0) {
      console.say("stopped after " + counted(fit_->rows(), "row") + "; go on with --resume " +
                  settings_.checkpoint);
    }
    trace_.publish();
  }

  void account_for_rows() const {
    if (!settings_.resume.empty()) {
      const std::size_t skipped = settings_.input.empty() ? 0 : skip_at_ - fit_->state.file_start;
      console.say("note: resumed with " + counted(held_, "row") + ", skipped " + std::to_string(skipped) +
                  " that the checkpoint has, and added " + std::to_string(fit_->rows() - held_));
    }
    if (dropped_ == 0) return;
    console.warn("dropped " + counted(dropped_, "row") + " of " + std::to_string(next_) +
                 " with missing values (--strict refuses them); the first is " + first_gap_);
  }

  const Settings& settings_;
  Feed& feed_;
  Trace& trace_;
  Checkpointer checkpointer_;
  std::optional<Fit> fit_;
  std::optional<Coder> coder_;
  std::size_t next_ = 0;      // Among the table's rows, as is `surveyed_`.
  std::size_t surveyed_ = 0;  // The rows behind the design.
  std::size_t held_ = 0;      // The rows of the checkpoint that was resumed.
  std::size_t skip_at_ = 0;   // The one of those that the next row must equal.
  std::size_t total_ = 0;
  std::size_t dropped_ = 0;
  std::string first_gap_;
  bool settled_ = false;
  bool rebuilt_ = false;
};

}  // namespace logistic
