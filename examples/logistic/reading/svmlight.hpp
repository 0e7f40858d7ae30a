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

/// A line of Joachims's svmlight format: `label name:value ... # comment`. A name may be a number or a word.
struct SvmlightLine {
  std::string_view label;  ///< Empty in a row to predict that has none.
  std::vector<std::pair<std::string_view, double>> features;

  /// Returns what is wrong with the line, or nothing.
  std::string read(std::string_view line) {
    label = {};
    features.clear();
    const auto is_space = [](char byte) { return byte == ' ' || byte == '\t'; };
    for (std::size_t start = 0, end = 0; start < line.size(); start = end + 1) {
      for (end = start; end < line.size() && !is_space(line[end]);) ++end;
      const std::string_view token = line.substr(start, end - start);
      if (token.empty()) continue;
      const std::size_t colon = token.rfind(':');
      const auto value = colon == std::string_view::npos || colon == 0
                             ? std::nullopt
                             : plain_number(token.substr(colon + 1));
      if (token[0] == '#' && (!value || blank())) break;  // A feature may be a hashtag.
      if (colon == std::string_view::npos && blank()) {
        label = token;
      } else if (!value) {
        return shown(token) + " is not a feature of the form NAME:NUMBER";
      } else if (token.substr(0, colon) != "qid") {
        features.emplace_back(token.substr(0, colon), *value);
      }
    }
    return "";
  }

  [[nodiscard]] bool blank() const { return label.empty() && features.empty(); }
};

/// True if more of the whole lines have features than have something else.
inline bool looks_like_svmlight(std::string_view text) {
  std::size_t with_features = 0;
  std::size_t others = 0;
  SvmlightLine parsed;
  Lines().for_each(text, [&](std::string_view line, std::size_t) {
    const bool sound = parsed.read(line).empty();
    // A row of a table may well end in a time of day.
    const std::string_view first =
        parsed.label.empty() && sound && !parsed.blank() ? parsed.features[0].first : parsed.label;
    if (!sound || first.find_first_of(",;|\"") != std::string_view::npos) {
      ++others;
    } else if (!parsed.features.empty()) {
      ++with_features;
    }
  });
  return with_features > others;
}

}  // namespace logistic
