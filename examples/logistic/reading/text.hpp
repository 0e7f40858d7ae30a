#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <string>
#include <string_view>

// Enough of Unicode to tell when two cells say the same thing, whatever the locale.
namespace logistic {

inline void append_utf8(std::string& text, char32_t letter) {
  const unsigned extra = letter < 0x80 ? 0 : letter < 0x800 ? 1 : letter < 0x10000 ? 2 : 3;
  constexpr std::array<char32_t, 4> kLeads = {0, 0xc0, 0xe0, 0xf0};
  text += static_cast<char>(kLeads[extra] | (letter >> (6 * extra)));
  for (unsigned i = extra; i-- > 0;) text += static_cast<char>(0x80U | ((letter >> (6 * i)) & 0x3fU));
}

inline std::string to_utf8(std::u32string_view letters) {
  std::string text;
  for (const char32_t letter : letters) append_utf8(text, letter);
  return text;
}

inline std::u32string letters_of(std::string_view text) {
  std::u32string letters;
  for (const char byte : text) {
    const char32_t code = static_cast<unsigned char>(byte);
    if ((code & 0xc0U) == 0x80 && !letters.empty()) {
      letters.back() = ((letters.back() << 6U) | (code & 0x3fU)) & 0x1fffffU;
    } else {
      letters += code & (code < 0x80 ? 0x7fU : code < 0xe0 ? 0x1fU : code < 0xf0 ? 0x0fU : 0x07U);
    }
  }
  return letters;
}

struct Accent {
  char32_t mark;
  std::u32string_view plain;
  std::u32string_view marked;
};

inline constexpr std::array<Accent, 8> kAccents = {{
    {0x300, U"AEIOUaeiou", U"ÀÈÌÒÙàèìòù"},
    {0x301, U"AEIOUYCNSZaeiouycnsz", U"ÁÉÍÓÚÝĆŃŚŹáéíóúýćńśź"},
    {0x302, U"AEIOUaeiou", U"ÂÊÎÔÛâêîôû"},
    {0x303, U"ANOano", U"ÃÑÕãñõ"},
    {0x308, U"AEIOUaeiouy", U"ÄËÏÖÜäëïöüÿ"},
    {0x30a, U"AUau", U"ÅŮåů"},
    {0x30c, U"CENRSZcenrsz", U"ČĚŇŘŠŽčěňřšž"},
    {0x327, U"CScs", U"ÇŞçş"},
}};

/// Joins an accent that is stored apart, as macOS does, to the letter before it.
inline bool join_accent(char32_t& letter, char32_t mark) {
  for (const Accent& accent : kAccents) {
    const std::size_t at = accent.mark == mark ? accent.plain.find(letter) : std::u32string_view::npos;
    if (at == std::u32string_view::npos) continue;
    letter = accent.marked[at];
    return true;
  }
  return false;
}

inline bool is_blank(char32_t letter) {
  return letter <= ' ' || (letter >= 0x7f && letter <= 0xa0) || (letter >= 0x2000 && letter <= 0x200a) ||
         letter == 0x202f || letter == 0x3000;
}

/// Trims, makes each run of spaces and control characters one space, and gives look-alikes one form.
inline std::string cleaned(std::string_view text) {
  if (std::all_of(text.begin(), text.end(), [](char byte) { return byte > ' ' && byte <= '~'; })) {
    return std::string(text);
  }
  std::u32string letters;
  for (char32_t letter : letters_of(text)) {
    if (letter == 0xfeff || letter == 0x200b) continue;          // Of no width.
    if (letter >= 0xff01 && letter <= 0xff5e) letter -= 0xfee0;  // Full-width ASCII.
    if (letter == 0x2212) letter = '-';
    if (is_blank(letter)) {
      if (!letters.empty() && letters.back() != ' ') letters += ' ';
    } else if (letters.empty() || !join_accent(letters.back(), letter)) {
      letters += letter;
    }
  }
  if (!letters.empty() && letters.back() == ' ') letters.pop_back();
  return to_utf8(letters);
}

/// Lower case, for Latin, Greek and Cyrillic letters.
inline std::string folded(std::string_view text) {
  std::u32string letters = letters_of(text);
  for (char32_t& letter : letters) {
    const auto in = [letter](char32_t first, char32_t last) { return letter >= first && letter <= last; };
    if (in('A', 'Z') || in(0xc0, 0xd6) || in(0xd8, 0xde) || in(0x391, 0x3ab) || in(0x410, 0x42f))
      letter += 32;
    if (in(0x400, 0x40f)) letter += 80;
    if (in(0x100, 0x12f) || in(0x14a, 0x177)) letter |= 1U;
    if (in(0x139, 0x148) || in(0x179, 0x17e)) letter += letter & 1U;
  }
  return to_utf8(letters);
}

inline std::string unaccented(std::string_view text) {
  std::u32string letters = letters_of(text);
  for (char32_t& letter : letters) {
    for (const Accent& accent : kAccents) {
      const std::size_t at = accent.marked.find(letter);
      if (at != std::u32string_view::npos) letter = accent.plain[at];
    }
  }
  return to_utf8(letters);
}

inline bool same_name(std::string_view a, std::string_view b) {
  return folded(cleaned(a)) == folded(cleaned(b));
}

inline bool is_one_of(std::string_view text, std::initializer_list<std::string_view> choices) {
  return std::find(choices.begin(), choices.end(), text) != choices.end();
}

}  // namespace logistic
