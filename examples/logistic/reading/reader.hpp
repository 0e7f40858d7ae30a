#pragma once

#include <memory>
#include <string>
#include <vector>

#include "failure.hpp"
#include "reading/table.hpp"
#include "settings.hpp"

namespace logistic {

/// What is known of a file before it is read.
struct Expected {
  std::vector<std::string> names;  ///< The header may hold these.
  /// Those of a model of svmlight data; null for any other file.
  const std::vector<std::string>* features = nullptr;
  bool label_weights = false;  ///< That model's rows had them.
  bool labelled = true;        ///< False for rows to predict, which may or may not be.
};

/// Fills a table from a file or a pipe.
class Reader {
 public:
  /// Reads until the columns are known, and gives `table` those but no rows.
  Reader(const std::string& path, const Settings& settings, const Expected& expected, Table& table);
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  ~Reader();

  [[nodiscard]] bool is_pipe() const;
  [[nodiscard]] bool ended() const;

  /// Reads to the end. A broken row is left out and goes to `faults`.
  void read_all(Faults& faults);

  /// Takes the rows that a pipe has ready.
  void read_ahead();

  /// Waits a moment at most. The rows before a broken one are handed over first, and the next call throws.
  void read_more();

 private:
  class Work;
  std::unique_ptr<Work> work_;
};

}  // namespace logistic
