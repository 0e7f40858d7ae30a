#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "reading/cells.hpp"

// Dates, perhaps with a time and its offset from UTC, as days since 1899-12-30. Spreadsheets count so, and a
// column that one has saved as numbers then gives the same fit.
namespace logistic {

/// How to read a date that does not show it, such as 01/02/2024.
enum class DateOrder : std::uint8_t { unknown, dmy, mdy, ymd };

/// Spreadsheets read a year of two digits as one of the hundred from the first of these, and POSIX from the
/// second.
inline constexpr int kSpreadsheetCentury = 1930;
inline constexpr int kPosixCentury = 1969;

inline constexpr int kLastYear = 9999;

inline int full_year(int short_year, int century_start) {
  return century_start + (short_year + 100 - century_start % 100) % 100;
}

struct Date {
  double days;
  int year;
  bool short_year;  ///< It was written with two digits.
};

class DateScanner {
 public:
  explicit DateScanner(std::string_view text) : rest_(text) {}

  std::optional<Date> read(DateOrder order, int century_start) {
    std::array<Field, 3> fields{};
    char separator = 0;
    for (std::size_t i = 0; i < fields.size(); ++i) {
      if (i > 0) {
        take(",");
        const char found = take("-/. ");
        if (found == 0 || (i == 2 && found != separator)) return std::nullopt;
        separator = found;
      }
      fields[i] = !rest_.empty() && is_digit(rest_[0]) ? digits() : month_name();
      if (fields[i].length == 0) return std::nullopt;
    }
    const auto [year, month, day] = arranged(fields, order);
    // Neither 1.2.10 nor 1 2 10 is a date.
    const bool bare =
        !month.named &&
        (separator == ' ' || (separator == '.' && year.length == 2 && month.length + day.length < 4));
    if (bare || year.named || day.named || (year.length != 4 && year.length != 2) || day.length > 2 ||
        (!month.named && month.length > 2)) {
      return std::nullopt;
    }
    const int whole_year = year.length == 4 ? year.value : full_year(year.value, century_start);
    const auto whole = day_number(whole_year, month.value, day.value);
    const auto part = time_of_day();
    if (!whole || !part || !rest_.empty()) return std::nullopt;
    return Date{*whole + *part, whole_year, year.length == 2};
  }

 private:
  struct Field {
    int value = 0;
    std::size_t length = 0;
    bool named = false;
  };

  /// Year, month and day; a year of no length if the order is needed and unknown.
  static std::array<Field, 3> arranged(const std::array<Field, 3>& fields, DateOrder order) {
    const auto& [a, b, c] = fields;
    if (!a.named && a.length == 4) return {a, b, c};
    if (a.named) return {c, a, b};
    if (order == DateOrder::ymd) return {a, b, c};
    if (b.named || order == DateOrder::dmy) return {c, b, a};
    if (order == DateOrder::mdy) return {c, a, b};
    return {};
  }

  static std::optional<int> day_number(int year, int month, int day) {
    std::array<int, 12> lengths = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    if (year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)) ++lengths[1];
    if (year < 1000 || month < 1 || month > 12 || day < 1) return std::nullopt;
    const auto earlier_months = static_cast<std::size_t>(month - 1);
    if (day > lengths[earlier_months]) return std::nullopt;
    for (std::size_t i = 0; i < earlier_months; ++i) day += lengths[i];
    const auto days_through = [](int last) { return 365 * last + last / 4 - last / 100 + last / 400; };
    return days_through(year - 1) - days_through(1899) + day + 1;
  }

  /// The next letter if it is one of these, or else 0.
  char take(std::string_view choices) {
    if (rest_.empty() || choices.find(rest_[0]) == std::string_view::npos) return 0;
    const char letter = rest_[0];
    rest_.remove_prefix(1);
    return letter;
  }

  bool take_word(std::string_view word) {
    if (rest_.empty() || folded(rest_.substr(0, word.size())) != word) return false;
    rest_.remove_prefix(word.size());
    return true;
  }

  Field digits(std::size_t most = 4) {
    Field field;
    while (field.length < most && !rest_.empty() && is_digit(rest_[0])) {
      field = {10 * field.value + (take("0123456789") - '0'), field.length + 1, false};
    }
    return field;
  }

  Field month_name() {
    int month = 0;
    for (const std::string_view name : {"january", "february", "march", "april", "may", "june", "july",
                                        "august", "september", "october", "november", "december"}) {
      ++month;
      if (take_word(name) || take_word(name.substr(0, 3))) return {month, 3, true};
    }
    return {};
  }

  /// In days; 0 if there is none.
  std::optional<double> time_of_day() {
    if (rest_.empty()) return 0.0;
    take(",");
    if (take("T ") == 0) return std::nullopt;
    Field hours = digits(2);
    if (hours.length == 0 || hours.value > 24 || take(":") == 0) return std::nullopt;
    double seconds = 60 * digits(2).value;
    if (take(":") != 0) seconds += digits(2).value;
    if (take(".,") != 0) {
      for (double place = 0.1; !rest_.empty() && is_digit(rest_[0]); place /= 10)
        seconds += place * digits(1).value;
    }
    take(" ");
    if (take_word("am")) hours.value %= 12;
    if (take_word("pm")) hours.value = hours.value % 12 + 12;
    if (take("Zz") == 0 && !take_word("utc")) take_word("gmt");
    if (const char sign = take("+-"); sign != 0) {
      int minutes = 60 * digits(2).value;
      take(":");
      minutes += digits(2).value;
      seconds += (sign == '+' ? -60 : 60) * minutes;
    }
    return (3600 * hours.value + seconds) / (24 * 3600);
  }

  std::string_view rest_;
};

/// Such as 20240229, which is a number too.
inline std::optional<Date> read_compact_date(std::string_view cell) {
  if (cell.size() != 8 || !is_one_of(cell.substr(0, 2), {"19", "20"}) || !is_digits(cell))
    return std::nullopt;
  return DateScanner(std::string(cell).insert(6, "-").insert(4, "-"))
      .read(DateOrder::ymd, kSpreadsheetCentury);
}

inline std::optional<Date> read_date(std::string_view cell, DateOrder order,
                                     int century_start = kSpreadsheetCentury) {
  if (const auto date = read_compact_date(cell)) return date;
  // Most words end here, before any month is looked for.
  if (std::count_if(cell.begin(), cell.end(), is_digit) < 3) return std::nullopt;
  return DateScanner(cell).read(order, century_start);
}

inline bool is_date(std::string_view cell) {
  return read_date(cell, DateOrder::dmy) || read_date(cell, DateOrder::mdy) ||
         read_date(cell, DateOrder::ymd);
}

}  // namespace logistic
