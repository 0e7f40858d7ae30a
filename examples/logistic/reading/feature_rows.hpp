#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <string_view>
#include <utility>

#include "reading/reader.hpp"
#include "reading/svmlight.hpp"
#include "reporting/console.hpp"

namespace logistic {

/// Puts the lines of an svmlight file in a table, in the dialect of its model or else of its first lines.
class FeatureRows {
 public:
  FeatureRows(std::string_view head, const Settings& settings, const Expected& expected)
      : settled_(expected.features != nullptr), decimal_comma_(settings.decimal == ',') {
    dialect_.numbered = settled_
                            ? std::all_of(expected.features->begin(), expected.features->end(), is_digits)
                            : !settings.named_features && has_numbered_features(head);
    dialect_.label_weights =
        expected.labelled || (settled_ && shows_label_weights(head, dialect_.numbered, expected.label_weights,
                                                              *expected.features));
  }

  /// Returns what is wrong with the line, or nothing.
  std::string store(std::string_view line, std::size_t number, Table& table) {
    std::string fault = parsed_.read(line, dialect_);
    if (const auto name = dialect_.numbered && !settled_ ? parsed_.named_feature() : std::nullopt) {
      dialect_.numbered = false;
      if (!first_extra_.empty()) {
        return "the feature " + shown(*name) + " has a name, but those before it are numbered, and so " +
               shown(first_extra_) + " was taken for no feature; if it is one, give --named-features";
      }
      fault = parsed_.read(line, dialect_);
    }
    if (!fault.empty() || parsed_.blank()) return fault;
    if (parsed_.several_labels() && !decimal_comma_) {
      return shown(parsed_.label) +
             " is several labels, but a row must have one; make a file for each label" +
             " (for a decimal comma, see --decimal)";
    }
    if (!parsed_.extra.empty() && first_extra_.empty()) {
      first_extra_ = parsed_.extra;
      console.note(at_line(table.file(), number) + ": " + shown(first_extra_) +
                   " is no feature, for the others are numbered and SVMlight's rules hold: cost is the row's "
                   "weight, sid is passed over, and # starts a comment (--named-features overrules that)");
    }
    if (parsed_.label_weight && !std::exchange(table.label_weights, true))
      console.note(at_line(table.file(), number) +
                   ": the row starts with LABEL:WEIGHT, as in XGBoost's files");
    table.append(number, parsed_.label, parsed_.weight, parsed_.features);
    return "";
  }

 private:
  bool settled_;
  bool decimal_comma_;
  Dialect dialect_;
  SvmlightLine parsed_;
  std::string first_extra_;
};

}  // namespace logistic
