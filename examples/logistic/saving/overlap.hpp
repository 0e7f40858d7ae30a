#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>
#include <string>
#include <vector>

#include "failure.hpp"
#include "reporting/console.hpp"
#include "saving/ledger.hpp"

// Finds the rows that a resumed run already has. Where columns have few values, new rows equal old ones by
// chance, so only what chance cannot explain counts as overlap.
namespace logistic {

using Fingerprints = std::vector<std::uint64_t>;

inline constexpr const char* kAppendAdvice =
    "; give the same data again, or only the new rows, or --append if every row is new, or start again "
    "without --resume";

/// A hash of each run of `length` rows, sorted.
inline Fingerprints sorted_runs(const Fingerprints& rows, std::size_t length) {
  constexpr std::uint64_t kBase = 0x9e3779b97f4a7c15U;  // Of Karp and Rabin's rolling hash.
  std::uint64_t power = 1;
  std::uint64_t hash = 0;
  Fingerprints runs;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    hash = hash * kBase + rows[i];
    if (i < length) power *= kBase;
    if (i >= length) hash -= power * rows[i - length];
    if (i + 1 >= length) runs.push_back(hash);
  }
  std::sort(runs.begin(), runs.end());
  return runs;
}

/// The runs of rows that the checkpoint has just once and the file has too.
struct Shared {
  std::size_t runs = 0;
  std::size_t repeats = 0;  ///< Runs that the checkpoint has more than once.
  bool beyond_chance = false;

  Shared(const Fingerprints& held_rows, const Fingerprints& new_rows, std::size_t length) {
    const Fingerprints held = sorted_runs(held_rows, length);
    const Fingerprints fresh = sorted_runs(new_rows, length);
    double pairs = 0;
    auto other = fresh.begin();
    for (auto first = held.begin(), end = first; first != held.end(); first = end) {
      while (end != held.end() && *end == *first) ++end;
      while (other != fresh.end() && *other < *first) ++other;
      if (end - first == 1 && other != fresh.end() && *other == *first) ++runs;
      if (end - first == 2) ++pairs;
      if (end - first > 1) ++repeats;
    }
    if (runs == 0) return;
    // Good and Turing: a new run equals one that was seen once with the chance 2 N2 / N. Runs that overlap
    // match together, so the variance is up to `length` times the mean.
    const double ratio = static_cast<double>(fresh.size()) / static_cast<double>(held.size());
    const double expected = 1 + 2 * (pairs + 1) * ratio;
    const double magnified = 1 + 2 * ratio;  // For the error of N2 itself.
    constexpr double kStandardErrors = 5;
    beyond_chance =
        static_cast<double>(runs) >
        expected + kStandardErrors * std::sqrt(static_cast<double>(length) * expected * magnified);
  }
};

/// How many rows at the end of `held` begin `fresh`, if that is too many for chance; or else 0.
inline std::size_t seam_between(const Fingerprints& held, const Fingerprints& fresh) {
  constexpr std::size_t kLongestSeam = 256;  // A longer one shows in the runs.
  const Fingerprints sorted = sorted_runs(held, 1);
  for (std::size_t length = std::min({kLongestSeam, held.size(), fresh.size()}); length > 0; --length) {
    if (!std::equal(held.end() - static_cast<std::ptrdiff_t>(length), held.end(), fresh.begin())) continue;
    double log_chance = 0;
    for (std::size_t i = 0; i < length; ++i) {
      const auto [first, end] = std::equal_range(sorted.begin(), sorted.end(), fresh[i]);
      log_chance += std::log(static_cast<double>(end - first) / static_cast<double>(held.size()));
    }
    constexpr double kLogOfRare = -7;  // About one in a thousand.
    if (log_chance < kLogOfRare) return length;
  }
  return 0;
}

/// Refuses a file that plainly repeats some of the `held` rows, and warns of one that may. Rows that are
/// `taken` already can only be warned of.
inline void check_overlap(const Fingerprints& held, const Fingerprints& fresh, const std::string& file,
                          bool taken) {
  const auto warn = [&](const std::string& sign) {
    console.warn(
        file + " " + sign +
        "; if those are the same observations, they now count twice (--append says that they are new)");
  };
  const Shared rows(held, fresh, 1);
  constexpr std::size_t kFewestShuffled = 30;
  const bool shuffled = held.size() == fresh.size() && held.size() >= kFewestShuffled &&
                        std::accumulate(held.begin(), held.end(), std::uint64_t{0}) ==
                            std::accumulate(fresh.begin(), fresh.end(), std::uint64_t{0});
  // Among few rows, or in a much longer file, a held row comes again by chance unless rows never repeat.
  const Fingerprints sorted = sorted_runs(fresh, 1);
  const bool all_differ =
      rows.repeats == 0 && std::adjacent_find(sorted.begin(), sorted.end()) == sorted.end();
  const bool mostly = all_differ && 2 * rows.runs > std::min(held.size(), fresh.size());
  if (rows.beyond_chance || shuffled || mostly) {
    const std::string sign = "does not start with the checkpoint's rows, yet has " +
                             counted(shuffled ? held.size() : rows.runs, "row") + " of them";
    if (taken) return warn(sign);
    throw Failure(file + " " + sign + ", so it may overlap them or be an edited copy" + kAppendAdvice);
  }
  if (const std::size_t seam = seam_between(held, fresh); seam > 0)
    return warn("starts with the checkpoint's last " + counted(seam, "row"));
  if (rows.runs > 0 && all_differ)
    return warn("has " + counted(rows.runs, "row") + " of the checkpoint's, whose rows all differ");
  for (const std::size_t length : {4U, 16U, 64U}) {
    if (!all_differ && Shared(held, fresh, length).beyond_chance)
      return warn("has long runs of rows that the checkpoint has too");
  }
}

/// Where a file whose rows start with these `fingerprints` starts among the checkpoint's rows: at the first,
/// or with its latest file. For any other file that is at their end.
inline std::size_t find_file_start(const Ledger& ledger, std::size_t rows, const Fingerprints& fingerprints) {
  for (const std::size_t start : {std::size_t{0}, ledger.file_start}) {
    std::size_t same = 0;
    while (same < fingerprints.size() && start + same < rows &&
           ledger.allows(start + same, fingerprints[same]))
      ++same;
    if (start < rows && (same == fingerprints.size() || start + same == rows)) return start;
  }
  return rows;
}

}  // namespace logistic
