#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "coding/survey.hpp"
#include "reading/reader.hpp"
#include "running/resume.hpp"
#include "running/state.hpp"
#include "running/synthetic.hpp"

namespace logistic {

/// A design, and the rows that it was worked out from.
struct Proposal {
  Design design;
  std::vector<std::uint64_t> fingerprints;
};

/// A run's rows, from a file, a pipe or the paper's simulation, and the design that they call for.
class Feed {
 public:
  /// `saved` is the design of a resumed run.
  Feed(const Settings& settings, const std::optional<Design>& saved)
      : settings_(settings), resumed_(saved.has_value()) {
    if (saved) {
      check_flags(settings, *saved);
      base_ = *saved;
    } else {
      base_.method = settings.method.empty() ? "auto" : settings.method;
      base_.seed = settings.seed.value_or(1);
      base_.synthetic = settings.input.empty();
      base_.prior_sd = base_.synthetic ? settings.prior_sd.value_or(1) : settings.prior_sd;
    }
    if (!settings.input.empty()) {
      base_.synthetic = false;
      reader_.emplace(settings.input, settings, saved ? saved->coding.header : std::vector{settings.label},
                      table_);
      if (saved) name_by_position(table_, saved->coding);
    } else if (base_.synthetic) {
      table_ = synthetic_table(std::max(kSyntheticRows, settings.rows.value_or(0)), base_.seed, truth_);
      if (!base_.coding.intercept || settings.no_intercept) truth_.erase(truth_.begin());
    } else {
      table_ = Table(settings.resume, ',', true, base_.coding.header);
    }
    if (saved) check_columns(settings, saved->coding, table_);
  }

  [[nodiscard]] const Table& table() const { return table_; }
  [[nodiscard]] bool is_pipe() const { return reader_ && reader_->is_pipe(); }
  [[nodiscard]] bool ended() const { return !reader_ || reader_->ended(); }

  /// The coefficients behind synthetic data; otherwise empty.
  [[nodiscard]] const std::vector<double>& truth() const { return truth_; }

  void read_more() { reader_->read_more(); }

  /// The design for the rows at hand. On a pipe it waits for a row that has no gaps.
  Proposal first_proposal() {
    constexpr std::size_t kPatience = 1000;
    for (;;) {
      try {
        return propose(table_.size(), ended());
      } catch (const NoRows&) {
        if (ended() || table_.size() >= kPatience) throw;
      }
      for (const std::size_t known = table_.size(); table_.size() == known && !ended();) read_more();
    }
  }

  /// The design for the first `count` rows. It throws if any of them is bad.
  [[nodiscard]] Proposal propose(std::size_t count, bool complete) const {
    Proposal proposal{base_, {}};
    Design& design = proposal.design;
    design.coding = resumed_ ? resumed_coding(base_.coding, table_, count, settings_)
                             : Survey(table_, count, settings_, complete).coding();
    Coder coder(design.coding, table_, settings_.strict);
    coder.for_each_row(count, [&](const Row& row) { proposal.fingerprints.push_back(row.fingerprint()); });
    if (resumed_) return proposal;

    design.basis = standard_basis(coder, count, design.coding);
    design.spread = design.basis.scale;
    if (design.method == "paper") {
      design.basis = whitened(design.basis, coder, count, design.prior_sd);
    } else if (design.prior_sd) {
      design.basis = Basis::identity(design.spread.size());
    }
    return proposal;
  }

 private:
  const Settings& settings_;
  bool resumed_;
  Design base_;
  Table table_;
  std::optional<Reader> reader_;
  std::vector<double> truth_;
};

}  // namespace logistic
