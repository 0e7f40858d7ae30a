#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "reading/cells.hpp"
#include "reading/splitter.hpp"

namespace logistic {

/// The points on which the writers of svmlight files differ.
struct Dialect {
  /// Features go by number, so SVMlight's own rules hold: `cost` is a weight, `sid` is passed over, and any #
  /// starts a comment.
  bool numbered = false;
  /// A first NUMBER:NUMBER is XGBoost's LABEL:WEIGHT, and not a feature of a row with no label.
  bool label_weights = false;
};

/// A line of Joachims's svmlight format: `label name:value ... # comment`. A name may be a number or a word.
struct SvmlightLine {
  std::string_view label;  ///< Empty in a row to predict that has none.
  std::vector<std::pair<std::string_view, double>> features;
  double weight = 1;
  bool label_weight = false;
  std::string_view extra;  ///< The first token that would be a feature, if features had names.

  /// Returns what is wrong with the line, or nothing.
  std::string read(std::string_view line, Dialect dialect) {
    label = extra = {};
    features.clear();
    weight = 1;
    label_weight = false;
    const auto is_space = [](char byte) { return byte == ' ' || byte == '\t'; };
    for (std::size_t start = 0, end = 0; start < line.size(); start = end + 1) {
      for (end = start; end < line.size() && !is_space(line[end]);) ++end;
      std::string_view token = line.substr(start, end - start);
      if (token.empty()) continue;
      if (const std::size_t hash = token.find('#'); hash != std::string_view::npos) {
        const bool hashtag = value_in(token) && !(hash == 0 && blank());
        if (hashtag && dialect.numbered && extra.empty()) extra = token;
        if (dialect.numbered || (hash == 0 && !hashtag)) {
          if (hash == 0) break;
          token = token.substr(0, hash);
          end = line.size();
        }
      }
      if (!take(token, dialect)) return shown(token) + " is not a feature of the form NAME:NUMBER";
    }
    return weight < 0 ? "the row's weight is negative" : "";
  }

  [[nodiscard]] bool blank() const { return label.empty() && features.empty(); }

  /// The first feature that does not go by number.
  [[nodiscard]] std::optional<std::string_view> named_feature() const {
    for (const auto& [name, value] : features) {
      if (!is_digits(name)) return name;
    }
    return std::nullopt;
  }

 private:
  static std::optional<double> value_in(std::string_view token) {
    const std::size_t colon = token.rfind(':');
    return colon == std::string_view::npos || colon == 0 ? std::nullopt
                                                         : plain_number(token.substr(colon + 1));
  }

  bool take(std::string_view token, Dialect dialect) {
    const std::string_view name = token.substr(0, token.rfind(':'));
    const auto value = value_in(token);
    if (blank() && name == token) {
      label = token;
    } else if (!value) {
      return false;
    } else if (blank() && dialect.label_weights && is_number(name)) {
      label = name;
      weight *= *value;
      label_weight = true;
    } else if (dialect.numbered && (name == "cost" || name == "sid")) {
      if (name == "cost") weight *= *value;
      if (extra.empty()) extra = token;
    } else if (name != "qid") {
      features.emplace_back(name, *value);
    }
    return true;
  }
};

/// Such as 1,2 or -1,1.
inline bool is_list_of_labels(std::string_view text) {
  const std::vector<std::string> pieces = pieces_of(text, ',');
  return pieces.size() > 1 && std::all_of(pieces.begin(), pieces.end(), [](const std::string& piece) {
           return plain_number(piece).has_value();
         });
}

/// True if more of the whole lines have features than have something else.
inline bool looks_like_svmlight(std::string_view text) {
  std::size_t with_features = 0;
  std::size_t others = 0;
  SvmlightLine parsed;
  Lines().for_each(text, [&](std::string_view line, std::size_t) {
    const bool sound = parsed.read(line, {}).empty() || parsed.read(line, {true}).empty();
    // A row of a table may well end in a time of day.
    const std::string_view first =
        parsed.label.empty() && sound && !parsed.blank() ? parsed.features[0].first : parsed.label;
    const bool listed = is_list_of_labels(first) && (!parsed.label.empty() || parsed.features.size() > 1);
    if (!sound || (first.find_first_of(",;|\"") != std::string_view::npos && !listed)) {
      ++others;
    } else if (!parsed.features.empty()) {
      ++with_features;
    }
  });
  return with_features > others;
}

/// What the first lines of a file show of its dialect, when they are read by SVMlight's rules.
struct DialectSigns {
  bool numbered = false;  ///< Some feature is.
  bool named = false;
  std::size_t lines = 0;
  /// Lines that start with NUMBER:NUMBER, which may also be a feature of a row with no label.
  std::size_t pairs = 0;
  std::size_t weights = 0;  ///< Those of them in which it cannot.

  /// `zero_based` says that a feature 0 is known already.
  DialectSigns(std::string_view text, bool zero_based) {
    std::size_t zeros = 0;
    SvmlightLine parsed;
    Lines().for_each(text, [&](std::string_view line, std::size_t) {
      if (!parsed.read(line, {true, true}).empty() || parsed.blank()) return;
      ++lines;
      bool repeated = false;
      for (const auto& [name, value] : parsed.features) {
        (is_digits(name) ? numbered : named) = true;
        zero_based = zero_based || name == "0";
        repeated = repeated || name == parsed.label;
      }
      if (!parsed.label_weight) return;
      ++pairs;
      if (repeated || !is_digits(parsed.label)) {
        ++weights;
      } else if (parsed.label == "0") {
        ++zeros;
      }
    });
    if (!zero_based) weights += zeros;
  }
};

}  // namespace logistic
