#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "reading/cells.hpp"
#include "reading/dates.hpp"

namespace logistic {

/// Eight bytes: a finite number, or in a NaN's spare bits the position of a word among its column's.
class Cell {
 public:
  Cell() = default;
  explicit Cell(std::uint64_t bits) : bits_(bits) {}

  static Cell of_word(std::size_t position, bool missing) {
    return Cell((missing ? kMissingTag : kWordTag) | position);
  }

  static Cell of_number(double value) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof bits);
    return Cell(bits);
  }

  [[nodiscard]] std::uint64_t bits() const { return bits_; }
  [[nodiscard]] bool is_word() const { return bits_ >= kWordTag; }
  [[nodiscard]] std::size_t word() const { return static_cast<std::size_t>(bits_ & ~kMissingTag); }
  [[nodiscard]] bool is_missing() const { return bits_ >= kMissingTag; }

  [[nodiscard]] double number() const {
    double value = 0;
    std::memcpy(&value, &bits_, sizeof value);
    return value;
  }

 private:
  static constexpr std::uint64_t kWordTag = 0xfff8000000000000U;
  static constexpr std::uint64_t kMissingTag = 0xfffc000000000000U;
  std::uint64_t bits_;
};

/// A cell's text, and where the column first has it.
struct Word {
  std::string text;
  std::size_t row = 0;
  std::size_t line = 0;
  bool missing = false;
};

/// A column's different cells, as typed: what one means depends on the rest. Once it has many, and they are
/// plainly numbers, further numbers are kept as such.
class Column {
 public:
  enum class Keeping : std::uint8_t { undecided, text, numbers, nothing };

  void keep(Keeping keeping) { keeping_ = keeping; }
  [[nodiscard]] Keeping keeping() const { return keeping_; }

  /// In the order of their first rows.
  [[nodiscard]] const std::vector<Word>& words() const { return words_; }
  [[nodiscard]] bool has_missing() const { return has_missing_; }

  Cell take(std::string_view text, const Markers& markers, std::size_t row, std::size_t line) {
    if (keeping_ == Keeping::numbers) {
      const double value = mark_ == '.' ? parse_number(text) : read_number(text, mark_).value_or(NAN);
      if (!std::isnan(value) && !markers.has(value)) return Cell::of_number(value);
    } else if (keeping_ == Keeping::nothing) {
      text = {};
    }
    const std::size_t word = intern(text, markers, row, line);
    return Cell::of_word(word, words_[word].missing);
  }

  void forget_words() {
    words_.clear();
    places_.assign(kFirstPlaces, {});
  }

 private:
  static constexpr std::size_t kFirstPlaces = 16;
  /// Codes and ratings have fewer values than this, and so keep their spelling.
  static constexpr std::size_t kFewestNumbers = 256;

  /// In a table with linear probing. It holds the hash, so that only the right word is ever looked at.
  struct Place {
    std::uint32_t hash = 0;
    std::uint32_t word = 0;  ///< From 1; 0 if the place is free.
  };

  /// Fowler, Noll and Vo's.
  static std::uint32_t hash_of(std::string_view text) {
    std::uint64_t hash = 0xcbf29ce484222325U;
    for (const char byte : text) hash = (hash ^ static_cast<unsigned char>(byte)) * 0x100000001b3U;
    return static_cast<std::uint32_t>(hash ^ (hash >> 32U));
  }

  template <class Test>
  Place& place_of(std::uint32_t hash, const Test& is_it) {
    for (std::size_t at = hash;; ++at) {
      Place& place = places_[at & (places_.size() - 1)];
      if (place.word == 0 || (place.hash == hash && is_it(words_[place.word - 1]))) return place;
    }
  }

  std::size_t intern(std::string_view text, const Markers& markers, std::size_t row, std::size_t line) {
    const std::uint32_t hash = hash_of(text);
    Place& place = place_of(hash, [text](const Word& word) { return word.text == text; });
    if (place.word != 0) return place.word - 1;
    words_.push_back({std::string(text), row, line, markers.has(text)});
    has_missing_ = has_missing_ || words_.back().missing;
    place = {hash, static_cast<std::uint32_t>(words_.size())};
    if (2 * words_.size() >= places_.size()) {
      for (const Place& old : std::exchange(places_, std::vector<Place>(2 * places_.size()))) {
        if (old.word != 0) place_of(old.hash, [](const Word&) { return false; }) = old;
      }
      if (keeping_ != Keeping::text && mark_ == 0 && words_.size() >= kFewestNumbers) look_for_numbers();
    }
    return words_.size() - 1;
  }

  void look_for_numbers() {
    if (std::all_of(words_.begin(), words_.end(),
                    [](const Word& word) { return word.missing || read_compact_date(word.text); }))
      return;
    std::size_t with_point = 0;
    std::size_t with_comma = 0;
    for (const Word& word : words_) {
      if (read_number(word.text, '.')) ++with_point;
      if (read_number(word.text, ',')) ++with_comma;
    }
    if (10 * std::max(with_point, with_comma) < 9 * words_.size()) return;
    keeping_ = Keeping::numbers;
    if (with_point != with_comma) mark_ = with_point > with_comma ? '.' : ',';
  }

  std::vector<Word> words_;
  std::vector<Place> places_ = std::vector<Place>(kFirstPlaces);
  Keeping keeping_ = Keeping::undecided;
  char mark_ = 0;  // The decimal mark that the words show.
  bool has_missing_ = false;
};

}  // namespace logistic
