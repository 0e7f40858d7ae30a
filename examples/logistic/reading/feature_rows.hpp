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
    const auto model_has = [&](const auto& test) {
      return settled_ && std::any_of(expected.features->begin(), expected.features->end(), test);
    };
    // Under a model that had no weights, a row to predict may well start with a new feature 0.
    const bool zero_based = (!expected.labelled && !expected.label_weights) ||
                            model_has([](const std::string& name) { return name == "0"; });
    const DialectSigns signs(head, zero_based);
    dialect_.numbered = (settled_ || signs.numbered) && !settings.named_features && !signs.named &&
                        !model_has([](const std::string& name) { return !is_digits(name); });
    // A few odd lines do not decide it. Rows to fit have labels, but for a few.
    constexpr std::size_t kOneIn = 10;
    const bool evident = signs.weights > 0 && kOneIn * signs.weights >= signs.pairs;
    dialect_.label_weights =
        evident || (expected.labelled && (expected.label_weights || 2 * signs.pairs > signs.lines));
    if (expected.label_weights && !dialect_.label_weights && signs.pairs > 0)
      console.note(
          "the rows to predict are taken to start with a feature; if that is LABEL:WEIGHT, leave the weight "
          "out");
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
    if (parsed_.label.find(',') != std::string_view::npos && !decimal_comma_) {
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
