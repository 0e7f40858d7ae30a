#pragma once

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdlib>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

// When two cells say the same thing, whatever the locale. utf8proc has the Unicode tables.
namespace logistic {

inline void append_utf8(std::string& text, char32_t letter) {
  std::array<utf8proc_uint8_t, 4> bytes{};
  const auto count = utf8proc_encode_char(static_cast<utf8proc_int32_t>(letter), bytes.data());
  text.append(reinterpret_cast<const char*>(bytes.data()), static_cast<std::size_t>(count));
}

inline std::string to_utf8(std::u32string_view letters) {
  std::string text;
  for (const char32_t letter : letters) append_utf8(text, letter);
  return text;
}

/// The first letter and its length in bytes, which is 0 if the text does not start with UTF-8.
inline std::pair<char32_t, std::size_t> first_letter(std::string_view text) {
  utf8proc_int32_t letter = 0;
  const auto length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                       static_cast<utf8proc_ssize_t>(text.size()), &letter);
  if (length <= 0) return {U'\ufffd', 0};
  return {static_cast<char32_t>(letter), static_cast<std::size_t>(length)};
}

inline std::u32string letters_of(std::string_view text) {
  std::u32string letters;
  while (!text.empty()) {
    const auto [letter, length] = first_letter(text);
    letters += letter;
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return letters;
}

inline bool is_ascii(std::string_view text) {
  return std::all_of(text.begin(), text.end(), [](char byte) { return (byte & 0x80) == 0; });
}

/// `options` are utf8proc's. Text that is not UTF-8 stays as it is.
inline std::string normalised(std::string_view text, int options) {
  if (is_ascii(text)) return std::string(text);
  utf8proc_uint8_t* bytes = nullptr;
  const auto length = utf8proc_map(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                   static_cast<utf8proc_ssize_t>(text.size()), &bytes,
                                   static_cast<utf8proc_option_t>(options));
  const std::unique_ptr<void, void (*)(void*)> owner(bytes, std::free);
  if (length < 0) return std::string(text);
  return {reinterpret_cast<const char*>(bytes), static_cast<std::size_t>(length)};
}

inline utf8proc_category_t category_of(char32_t letter) {
  return utf8proc_category(static_cast<utf8proc_int32_t>(letter));
}

inline bool is_currency(char32_t letter) { return category_of(letter) == UTF8PROC_CATEGORY_SC; }

inline bool is_letter_or_digit(char32_t letter) {
  const utf8proc_category_t category = category_of(letter);
  return category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_NO;
}

/// Spaces, separators and control characters.
inline bool is_blank(char32_t letter) {
  const utf8proc_category_t category = category_of(letter);
  return category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_CC;
}

/// True if `cleaned` is sure to leave the text as it is.
inline bool is_clean(std::string_view text) {
  char before = ' ';
  for (const char byte : text) {
    if (byte < ' ' || byte > '~' || (byte == ' ' && before == ' ')) return false;
    before = byte;
  }
  return before != ' ' || text.empty();
}

/// Trims, makes each run of blanks one space, joins accents to their letters, and gives look-alikes one form.
inline std::string cleaned(std::string_view text) {
  if (is_clean(text)) return std::string(text);
  std::u32string letters;
  for (char32_t letter : letters_of(text)) {
    if (letter == 0xfeff || letter == 0x200b) continue;          // Of no width.
    if (letter >= 0xff01 && letter <= 0xff5e) letter -= 0xfee0;  // Full-width ASCII.
    if (letter == 0x2212) letter = '-';
    if (!is_blank(letter)) {
      letters += letter;
    } else if (!letters.empty() && letters.back() != ' ') {
      letters += ' ';
    }
  }
  if (!letters.empty() && letters.back() == ' ') letters.pop_back();
  return normalised(to_utf8(letters), UTF8PROC_COMPOSE);
}

/// In lower case.
inline std::string folded(std::string_view text) {
  std::string lower;
  for (const char32_t letter : letters_of(text)) {
    append_utf8(lower, static_cast<char32_t>(utf8proc_tolower(static_cast<utf8proc_int32_t>(letter))));
  }
  return lower;
}

inline std::string unaccented(std::string_view text) {
  return normalised(text, UTF8PROC_COMPOSE | UTF8PROC_STRIPMARK);
}

/// In a terminal's cells.
inline std::size_t width_of(std::string_view text) {
  if (is_ascii(text)) return text.size();
  int width = 0;
  for (const char32_t letter : letters_of(text))
    width += utf8proc_charwidth(static_cast<utf8proc_int32_t>(letter));
  return static_cast<std::size_t>(width);
}

inline bool same_name(std::string_view a, std::string_view b) {
  return folded(cleaned(a)) == folded(cleaned(b));
}

inline bool is_one_of(std::string_view text, std::initializer_list<std::string_view> choices) {
  return std::find(choices.begin(), choices.end(), text) != choices.end();
}

inline std::vector<std::string> pieces_of(std::string_view text, char separator) {
  std::vector<std::string> pieces;
  for (std::size_t start = 0; start <= text.size(); start += pieces.back().size() + 1) {
    pieces.emplace_back(text.substr(start, text.find(separator, start) - start));
  }
  return pieces;
}

/// The names in lists such as A,B. One of the `known` ones may itself hold commas.
inline std::vector<std::string> names_in(const std::vector<std::string>& lists,
                                         const std::vector<std::string>& known) {
  std::vector<std::string> names;
  for (const std::string& list : lists) {
    const bool one_name =
        std::any_of(known.begin(), known.end(), [&](const auto& name) { return same_name(name, list); });
    for (const std::string& name : one_name ? std::vector{list} : pieces_of(list, ',')) {
      if (!name.empty()) names.push_back(name);
    }
  }
  return names;
}

}  // namespace logistic
