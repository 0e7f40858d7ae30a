#include "running/stream.hpp"

#include <algorithm>
#include <limits>
#include <sagald/errors.hpp>
#include <utility>

#include "running/results.hpp"
#include "saving/overlap.hpp"

namespace logistic {
namespace {

/// A live pipe's design is settled once this many rows are behind it. Their scales are then good to a
/// percent.
constexpr std::size_t kRowsToSettle = 50000;

/// The clock and the bar are looked at once in this many rows, unless each row has a draw to wait for.
constexpr std::size_t kRowsBetweenLooks = 64;

Design bare_design_of(const Settings& settings) {
  Design design;
  design.method = settings.method.empty() ? "auto" : settings.method;
  design.seed = settings.seed.value_or(1);
  design.synthetic = settings.input.empty();
  design.prior_sd =
      design.synthetic && !settings.prior_scale ? settings.prior_sd.value_or(1) : settings.prior_sd;
  design.prior_scale = settings.prior_scale.value_or(kDefaultPriorScale);
  design.hyperprior_scale = settings.hyperprior_scale.value_or(1);
  design.half_life = settings.half_life;
  design.window = settings.window;
  return design;
}

/// True if a fit under one design is a fit under the other.
bool same_model(const Design& a, const Design& b) {
  const auto same_variable = [](const Variable& u, const Variable& v) {
    return u.name == v.name && u.kind == v.kind && u.levels == v.levels &&
           u.century_start == v.century_start && (u.order == v.order || u.order == DateOrder::unknown);
  };
  const Coding& ours = a.coding;
  const Coding& theirs = b.coding;
  return a.basis == b.basis && a.sparse == b.sparse &&
         (ours.decimal == 0 || ours.decimal == theirs.decimal) && ours.label == theirs.label &&
         ours.positive == theirs.positive && ours.classes == theirs.classes && ours.shares == theirs.shares &&
         ours.weight_unit == theirs.weight_unit &&
         std::equal(ours.terms.begin(), ours.terms.end(), theirs.terms.begin(), theirs.terms.end(),
                    [](const Term& s, const Term& t) { return s.centre == t.centre; }) &&
         std::equal(ours.variables.begin(), ours.variables.end(), theirs.variables.begin(),
                    theirs.variables.end(), same_variable) &&
         ours.in_order(false) == theirs.in_order(false) && ours.in_order(true) == theirs.in_order(true);
}

}  // namespace

Stream::Stream(const Settings& settings, Feed& feed, std::optional<Fit> resumed, Trace& trace)
    : settings_(settings),
      feed_(feed),
      table_(feed.table),
      trace_(trace),
      checkpointer_(settings),
      fit_(std::move(resumed)),
      bare_design_(bare_design_of(settings)),
      limit_(settings.rows.value_or(std::numeric_limits<std::size_t>::max())) {
  const bool forgets = (fit_ ? fit_->state.design : bare_design_).forgets();
  live_ = feed.is_pipe() && (trace.wanted() || checkpointer_.wanted() || settings.rows || forgets);
  feed.start(live_);
  live_ = live_ && !feed.ended();
  if (fit_) {
    resume();
  } else {
    begin();
  }
  bind();
}

void Stream::begin() {
  constexpr std::size_t kPatience = 1000;  // On a pipe, for a row that has no gaps.
  for (;;) {
    try {
      Design design = bare_design_;
      surveyed_ = table_.size();
      provisional_ = live_ && !feed_.ended();
      const RowsSeen seen = work_out(design, table_, surveyed_, settings_, !provisional_, feed_.faults);
      total_ = provisional_ ? 0 : std::min(limit_, seen.count);
      fit_ = new_fit(design);
      return;
    } catch (const NoRows&) {
      if (feed_.ended() || table_.size() >= kPatience) throw;
      const Family family = family_named(settings_.family);
      if (table_.size() > 0 && traits_of(family).labels == Labels::classes && settings_.classes.empty())
        console.note("the draws begin once the label has shown two values; with " + classes_flag(family) +
                     " A,B,C they begin at once");
    }
    while (table_.size() == surveyed_ && !feed_.ended()) feed_.read_more();
  }
}

void Stream::resume() {
  State& state = fit_->state;
  Design& design = state.design;
  fit_->keeps_ledger = true;
  design.synthetic = design.synthetic && settings_.input.empty();
  if (!settings_.missing.empty()) design.coding.missing = settings_.missing;
  held_ = state.rows;
  held_levels_ = level_counts(design.coding);
  RowsSeen seen = extend(design, table_, 0, table_.size(), settings_, feed_.faults);
  while (seen.count == 0 && !feed_.ended()) {
    const std::size_t known = table_.size();
    feed_.read_more();
    if (table_.size() > known) seen = extend(design, table_, known, table_.size(), settings_, {});
  }
  skip_at_ = settings_.append ? held_ : find_file_start(state.ledger, held_, seen.fingerprints);
  if (!settings_.append && skip_at_ == held_)
    check_overlap(state.ledger.latest, seen.fingerprints, table_.file(), false);
  if (!settings_.input.empty()) state.ledger.file_start = skip_at_;
  total_ = live_ ? 0 : std::min(limit_, skip_at_ + seen.count);
  note_new_levels(std::exchange(held_levels_, level_counts(design.coding)), design.coding, table_.file());
}

Fit Stream::new_fit(const Design& design) const {
  Fit fit(design);
  fit.keeps_ledger = checkpointer_.wanted();
  return fit;
}

void Stream::bind() {
  coder_.emplace(fit_->state.design.coding, table_, settings_.strict);
  if (!provisional_) coder_->warn_of_spellings_from(surveyed_);
  named_size_ = 0;
  name_trace();
}

void Stream::name_trace() {
  if (!trace_.wanted()) return;
  const Design& design = fit_->state.design;
  const std::size_t size = design.coding.coefficients.size();
  std::size_t j = std::exchange(named_size_, size);
  while (j > 0 && j < size && design.coding.group_of(j) != kNone) ++j;
  if (j == size) return;
  const Reported reported(design, !design.sparse);
  traced_ = reported.positions;
  trace_.set_names(reported.names);
}

void Stream::run() {
  try {
    for (; fit_->rows() < limit_ && wait_for_row(); ++next_) take_row();
    if (provisional_) revise(true);
    fit_->grow();
  } catch (...) {
    keep_what_there_is();
    throw;
  }
  save();
  trace_.finish();
  account_for_rows();
}

bool Stream::wait_for_row() {
  for (bool look = next_ % kRowsBetweenLooks == 0 || trace_.wanted();; look = true) {
    throw_if_signalled();
    if (look) {
      if (checkpointer_.due(*fit_)) save();
      console.progress("rows", fit_->rows(), total_);
      if (!provisional_) let_go();
    }
    if (next_ < table_.size()) return true;
    if (feed_.ended()) return false;
    if (!look) continue;
    trace_.publish();
    feed_.read_more();
  }
}

void Stream::let_go() {
  table_.release_before(next_);
  // Times and ids would otherwise pile up for ever.
  if (next_ < table_.size() || next_ < words_kept_since_ + kRowsToSettle) return;
  words_kept_since_ = next_;
  table_.forget_words();
  coder_->forget_words();
}

const Row* Stream::code_next() {
  if (provisional_ && next_ + 1 >= 2 * surveyed_) revise(false);
  try {
    return coder_->code(next_);
  } catch (const Failure&) {
    // The row may show what the earlier ones could not, such as the decimal mark.
    if (provisional_) {
      revise(false);
    } else {
      extend(fit_->state.design, table_, next_, next_ + 1, settings_, {});
      bind();
    }
    return coder_->code(next_);
  }
}

void Stream::take_row() {
  const Row* row = code_next();
  if (row == nullptr) return count_dropped();
  fit_->state.design.cover(*row);
  if (skips(*row)) return;
  try {
    observe(*fit_, *row, trace_.wanted());
  } catch (const sagald::InvalidArgument& error) {
    const Coding& coding = fit_->state.design.coding;
    const bool logs = coding.traits().labels == Labels::counts && !coding.offset.empty() && row->offset > 0;
    throw Failure(at_line(table_.file(), table_.line(next_)) + ": " + error.what() +
                  (logs ? "; see --exposure" : ""));
  }
  if (trace_.wanted()) {
    name_trace();
    line_.clear();
    for (const std::size_t position : traced_) line_.push_back(fit_->latest_draw()[position]);
    trace_.write(fit_->rows(), line_);
  }
  if (live_ && fit_->state.history.unhealthy > 0 && (trace_.wanted() || next_ % kRowsBetweenLooks == 0)) {
    console.warn("the sampler missed its accuracy after a row: " + fit_->state.history.reason);
  }
}

bool Stream::skips(const Row& row) {
  if (skip_at_ >= held_) return false;
  if (fit_->state.ledger.allows(skip_at_++, fit_->state.design.fingerprint(row))) return true;
  throw Failure(at_line(table_.file(), table_.line(next_)) +
                ": the rows before this one are the checkpoint's, but this one is not" + kAppendAdvice);
}

void Stream::observe(Fit& fit, const Row& row, bool traced) const {
  fit.observe(row, traced);
  // A run that is resumed may be asked for a report then.
  if (!settings_.report.empty() || checkpointer_.wanted()) take_snapshot_if_due(fit);
}

void Stream::count_dropped() {
  const auto column = coder_->gap(next_);
  if (!column || dropped_++ > 0) return;
  const std::string marker = table_.text(next_, *column);
  first_gap_ = table_.place(next_, *column);
  if (!marker.empty()) {
    first_gap_ += ", where " + shown(marker) +
                  " is taken for missing (if it is a value, list the true markers with --missing A,B, or "
                  "none with --missing '')";
  }
  if (live_)
    console.warn("rows with a missing value are dropped (--strict refuses them); the first is " + first_gap_);
}

void Stream::revise(bool last) {
  surveyed_ = std::max(surveyed_, last ? next_ : next_ + 1);
  const bool settles = last || surveyed_ >= kRowsToSettle;
  Design design = bare_design_;
  work_out(design, table_, surveyed_, settings_, settles, {});
  const Design& old = fit_->state.design;
  if (!last && same_model(old, design)) {
    fit_->state.design = design;
  } else {
    Fit again = new_fit(design);
    if (!last) again.state.history = fit_->state.history;
    if (old.coding.classes != design.coding.classes) again.state.history.scores = {};
    if (!last && Reported(old, false).names == Reported(design, false).names)
      again.state.snapshots = fit_->state.snapshots;
    Faults none;
    Coder(again.state.design.coding, table_, false).for_each_row(0, next_, none, [&](const Row& row) {
      console.progress("rows, with new scales", again.rows(), fit_->rows());
      last ? observe(again, row, false) : again.add(row);
    });
    fit_ = std::move(again);
  }
  provisional_ = !settles;
  if (!last) bind();
}

void Stream::save() {
  checkpointer_.save(*fit_);
  if (checkpointer_.wanted()) trace_.publish();
}

/// Whatever ended the run, the rows that it took are not lost.
void Stream::keep_what_there_is() {
  if (checkpointer_.wanted() && (fit_->rows() > 0 || pending_signal != 0)) {
    checkpointer_.save(*fit_);
    if (pending_signal != 0)
      console.say("stopped after " + counted(fit_->rows(), "row") + "; go on with --resume " +
                  settings_.checkpoint);
  } else if (!live_) {
    return;
  }
  trace_.publish();
}

void Stream::account_for_rows() {
  const State& state = fit_->state;
  if (!settings_.resume.empty()) {
    const std::size_t skipped = settings_.input.empty() ? 0 : skip_at_ - state.ledger.file_start;
    // A pipe's first rows may have been too few to tell.
    if (live_ && !settings_.append && skipped == 0 && state.ledger.dropped < held_) {
      const auto seam =
          state.ledger.latest.begin() + static_cast<std::ptrdiff_t>(held_ - state.ledger.dropped);
      check_overlap({state.ledger.latest.begin(), seam}, {seam, state.ledger.latest.end()}, table_.file(),
                    true);
    }
    note_new_levels(held_levels_, state.design.coding, table_.file());
    console.note("resumed with " + counted(held_, "row") + ", skipped " + std::to_string(skipped) +
                 " that the checkpoint has, and added " + std::to_string(state.rows - held_));
  }
  if (dropped_ == 0) return;
  console.warn("dropped " + counted(dropped_, "row") + " of " + std::to_string(next_) +
               " with missing values (--strict refuses them); the first is " + first_gap_);
}

}  // namespace logistic
