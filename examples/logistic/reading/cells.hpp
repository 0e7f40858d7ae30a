#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "reading/text.hpp"

// libc++ has no `std::from_chars` for doubles before its release 20.
#if __has_include(<fast_float/fast_float.h>)
#include <fast_float/fast_float.h>
namespace number_reader = fast_float;
#elif defined(__cpp_lib_to_chars)
namespace number_reader = std;
#else
#error "With this standard library, the program needs fast_float"
#endif

// What a cleaned cell holds: nothing, a number or a word.
namespace logistic {

inline bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

inline bool is_digits(std::string_view text) { return std::all_of(text.begin(), text.end(), is_digit); }

inline bool is_usual_marker(std::string_view cell) {
  if (cell.empty()) return true;
  if (cell.size() > 4 || is_digit(cell.back())) return false;
  return is_one_of(folded(cell), {"na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "\\n", ".", "?"});
}

/// NaN unless the text is a finite number as C writes it. A fifth of a large run is spent here.
[[gnu::flatten]] inline double parse_number(std::string_view text) {
  if (text.size() > 1 && text[0] == '+' && text[1] != '-') text.remove_prefix(1);
  double value = 0;
  const auto [end, error] = number_reader::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc::invalid_argument || end != text.data() + text.size()) return NAN;
  // Some readers call 1e-400 out of range, as they do 1e400.
  if (error != std::errc()) value = std::strtod(std::string(text).c_str(), nullptr);
  if (!std::isfinite(value)) return NAN;
  return value + 0.0;  // One zero, without a sign.
}

inline std::optional<double> plain_number(std::string_view text) {
  const double value = parse_number(text);
  return std::isnan(value) ? std::nullopt : std::optional(value);
}

/// Takes the separators out of a whole part such as -12,345,678. False unless they mark thousands.
inline bool ungroup(std::string& whole) {
  const std::size_t first = whole.find_first_of(".,' ");
  if (first == std::string::npos) return true;
  const std::size_t start = whole[0] == '-' || whole[0] == '+' ? 1 : 0;
  if (first == start || first > start + 3 || whole[start] == '0' || (whole.size() - first) % 4 != 0)
    return false;
  const char separator = whole[first];
  for (std::size_t i = start; i < whole.size(); ++i) {
    const bool between = i >= first && (i - first) % 4 == 0;
    if (between ? whole[i] != separator : !is_digit(whole[i])) return false;
  }
  whole.erase(std::remove(whole.begin(), whole.end(), separator), whole.end());
  return true;
}

inline std::optional<double> number_with_mark(std::string_view cell, char decimal) {
  if (decimal == '.' || cell.find('.') == std::string_view::npos) {
    if (const auto value = plain_number(cell)) return value;
  }
  const std::size_t mark = cell.find(decimal);
  std::string text(cell.substr(0, mark));
  if (!ungroup(text)) return std::nullopt;
  if (mark != std::string_view::npos) text.append(".").append(cell.substr(mark + 1));
  return plain_number(text);
}

/// A `decimal` mark of 0 is not known, and then a cell must mean the same with either.
inline std::optional<double> read_number(std::string_view cell, char decimal) {
  if (decimal != 0) return number_with_mark(cell, decimal);
  const auto value = number_with_mark(cell, '.');
  return value == number_with_mark(cell, ',') ? value : std::nullopt;
}

inline std::optional<double> any_number(std::string_view cell) {
  const auto value = number_with_mark(cell, '.');
  return value ? value : number_with_mark(cell, ',');
}

inline bool is_number(std::string_view cell) { return any_number(cell).has_value(); }

/// An amount such as $9.99, 15% or an accountant's (12.50), taken apart.
struct Amount {
  std::string number;
  std::string unit;  ///< A currency's sign, %, or nothing.
};

inline Amount amount_in(std::string_view cell) {
  if (cell.empty() || (is_digit(cell.front()) && is_digit(cell.back()))) return {std::string(cell), ""};
  const bool bracketed = cell.size() > 2 && cell.front() == '(' && cell.back() == ')';
  if (bracketed) cell = cell.substr(1, cell.size() - 2);
  // A space tells a currency's code from an identifier's prefix.
  for (const std::string_view code : {"USD ", " USD", "EUR ", " EUR", "GBP ", " GBP", "CHF ", " CHF", "JPY ",
                                      " JPY", "US$", "R$", "A$", "C$"}) {
    if (cell.size() <= code.size()) continue;
    const std::size_t at = code[0] == ' ' ? cell.size() - code.size() : 0;
    if (cell.substr(at, code.size()) == code)
      return {(bracketed ? "-" : "") + std::string(cell).erase(at, code.size()), cleaned(code)};
  }
  std::u32string letters = letters_of(cell);
  const auto is_unit = [](char32_t letter) { return letter == '%' || is_currency(letter); };
  const std::size_t first = letters.size() > 1 && (letters[0] == '-' || letters[0] == '+') ? 1 : 0;
  Amount amount;
  if (is_unit(letters.back())) {
    append_utf8(amount.unit, letters.back());
    letters.erase(letters.size() - (letters.size() > 1 && letters[letters.size() - 2] == ' ' ? 2 : 1));
  } else if (is_unit(letters[first])) {
    append_utf8(amount.unit, letters[first]);
    letters.erase(first, letters[first + 1] == ' ' ? 2 : 1);
  }
  amount.number = (bracketed ? "-" : "") + to_utf8(letters);
  return amount;
}

inline std::optional<double> read_amount(std::string_view cell, char decimal) {
  return read_number(amount_in(cell).number, decimal);
}

/// The cells that stand for a missing value: an empty one, and the usual markers or those of --missing.
class Markers {
 public:
  Markers() = default;

  explicit Markers(const std::vector<std::string>& markers) : usual_(markers.empty()) {
    for (const std::string& marker : markers) {
      words_.push_back(folded(cleaned(marker)));
      if (const auto value = plain_number(marker)) numbers_.push_back(*value);
    }
  }

  [[nodiscard]] bool has(double value) const {
    return !numbers_.empty() && std::find(numbers_.begin(), numbers_.end(), value) != numbers_.end();
  }

  [[nodiscard]] bool has(std::string_view cell) const {
    if (usual_ || cell.empty()) return is_usual_marker(cell);
    const auto value = any_number(cell);
    return (value && has(*value)) || std::find(words_.begin(), words_.end(), folded(cell)) != words_.end();
  }

 private:
  bool usual_ = true;
  std::vector<std::string> words_;
  std::vector<double> numbers_;
};

/// Equal for two spellings of one value, such as Yes and YES, or 1 and 1.0. A `decimal` mark settles
/// what 1.000 is.
inline std::string value_key(std::string_view cell, char decimal = 0) {
  // Longer codes would lose digits in a double.
  if (cell.size() > 15 && cell.find('.') == std::string_view::npos) return folded(cell);
  const auto marked = decimal == 0 ? std::nullopt : read_number(cell, decimal);
  if (const auto value = marked ? marked : any_number(cell)) {
    std::array<char, 32> text{};
    const auto [end, error] =
        std::to_chars(text.data(), text.data() + text.size(), *value, std::chars_format::fixed);
    if (error == std::errc()) return {text.data(), end};
  }
  return folded(cell);
}

}  // namespace logistic
