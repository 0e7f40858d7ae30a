#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "coding/design.hpp"
#include "coding/survey.hpp"
#include "reading/reader.hpp"
#include "running/synthetic.hpp"
#include "saving/resume.hpp"

namespace logistic {

/// A run's rows, from a file, a pipe or the paper's simulation.
class Feed {
 public:
  /// `saved` is the design of a resumed run, or null.
  Feed(const Settings& settings, const Design* saved) {
    if (saved != nullptr) check_flags(settings, *saved, faults);
    faults.throw_if_any();
    if (!settings.input.empty()) {
      reader_.emplace(
          settings.input, settings,
          saved != nullptr ? expected_by(saved->coding, Purpose::fit) : Expected{{settings.label}}, table);
    } else if (saved == nullptr || saved->synthetic) {
      const std::uint64_t seed = saved != nullptr ? saved->seed : settings.seed.value_or(1);
      table = synthetic_table(std::max(kSyntheticRows, settings.rows.value_or(0)), seed, truth);
      if (saved != nullptr ? !saved->coding.intercept : settings.no_intercept) truth.erase(truth.begin());
    } else {
      table = saved->coding.has_features() ? Table::of_features(settings.resume)
                                           : Table(settings.resume, ',', true, saved->coding.header);
    }
    if (saved != nullptr) {
      if (reader_) prepare_table(table, settings, saved->coding);
      check_columns(settings, *saved, table, faults);
    } else if (reader_) {
      prepare_table(table, settings);
    }
  }

  [[nodiscard]] bool is_pipe() const { return reader_ && reader_->is_pipe(); }
  [[nodiscard]] bool ended() const { return !reader_ || reader_->ended(); }

  /// Reads all rows, or if the feed is `live` those that are ready.
  void start(bool live) {
    if (reader_ && live) reader_->read_ahead();
    if (reader_ && !live) reader_->read_all(faults);
  }

  void read_more() { reader_->read_more(); }

  Table table;
  Faults faults;              ///< Found so far, and to be thrown with those of the columns.
  std::vector<double> truth;  ///< The coefficients behind synthetic data; otherwise empty.

 private:
  std::optional<Reader> reader_;
};

}  // namespace logistic
