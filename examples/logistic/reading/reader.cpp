#include "reading/reader.hpp"

#include <algorithm>
#include <cstddef>
#include <exception>
#include <optional>

#include "reading/decoder.hpp"
#include "reading/feature_rows.hpp"
#include "reading/layout.hpp"
#include "reading/source.hpp"
#include "reading/splitter.hpp"
#include "reporting/console.hpp"

namespace logistic {

class Reader::Work {
 public:
  Work(const std::string& path, const Settings& settings, const Expected& expected, Table& table)
      : source_(path), decoder_(source_.name(), settings.skip), table_(table) {
    read_head(settings, expected);
  }

  [[nodiscard]] bool is_pipe() const { return source_.is_pipe(); }
  [[nodiscard]] bool ended() const { return ended_ && text_.empty() && !error_; }

  void read_all(Faults& faults) {
    faults_ = &faults;
    // An endless pipe must not keep a fault to itself.
    while (!ended() && broken_ < kMostBroken && !(silent_ && broken_ > 0)) {
      read_more();
      if (error_) break;
      console.progress("reading", table_.size(), 0);
    }
    if (broken_ > kMostBrokenShown) {
      faults.add(source_.name() + " has " + (ended() ? "" : "at least ") +
                 counted(broken_ - kMostBrokenShown, "more broken row"));
    }
    if (error_) faults.attempt([this] { read_more(); });
  }

  void read_ahead() {
    constexpr std::size_t kMostAhead = 10000;
    constexpr double kMostSeconds = 0.1;
    const Clock::time_point start = Clock::now();
    do {
      read_more();
    } while (!ended() && !silent_ && table_.size() < kMostAhead && seconds_since(start) < kMostSeconds);
  }

  void read_more() {
    if (error_) std::rethrow_exception(error_);
    const auto attempt = [this](const auto& step) {
      try {
        step();
      } catch (const Failure&) {
        error_ = std::current_exception();
      }
    };
    if (text_.empty()) attempt([this] { read_text(); });
    attempt([this] { store_text(); });
    text_.clear();
  }

 private:
  static constexpr std::size_t kMostBrokenShown = 5;
  static constexpr std::size_t kMostBroken = 1000;

  void read_text() {
    const auto bytes = source_.read();
    silent_ = !bytes;
    if (silent_) return;
    decoder_.decode(*bytes, text_);
    ended_ = bytes->empty();
    if (ended_) text_ += '\n';
  }

  /// True once a pipe has brought what can only be a row of data.
  static bool shows_a_row(const std::vector<Record>& records) {
    if (records.empty()) return false;
    const std::vector<std::string>& last = records.back().cells;
    if (std::all_of(last.begin(), last.end(), is_number)) return true;
    const Width width = usual_width(records);
    return width.cells == last.size() && width.records >= (width.cells > 1 ? 2 : 10);
  }

  void read_head(const Settings& settings, const Expected& expected) {
    const std::string& name = source_.name();
    std::vector<Record> records;
    char delimiter = ',';
    std::size_t examined = 0;
    while (!ended_ && records.size() < kSampledRecords &&
           (text_.size() < 8 * kLongestLine || records.empty())) {
      read_text();
      if (std::exchange(examined, text_.size()) == text_.size()) continue;
      const bool may_be_svmlight = settings.delimiter == 0 && !settings.header;
      if (settings.svmlight && text_.find('\n') == std::string::npos) continue;
      if (settings.svmlight || (may_be_svmlight && looks_like_svmlight(text_))) {
        table_ = Table::of_features(name);
        features_.emplace(text_, settings, expected);
        return;
      }
      delimiter = settings.delimiter != 0 ? settings.delimiter : find_delimiter(name, text_);
      records = first_records(name, text_, delimiter);
      if (is_pipe() && shows_a_row(records)) break;
    }
    splitter_.emplace(name, delimiter);
    if (records.empty()) {
      store_text();  // A quote that is never closed may be why.
      throw Failure(name + " is empty");
    }
    take_layout(records,
                LayoutFinder(name, records, expected.names).find(settings.header, !ended_ && is_pipe()),
                delimiter);
  }

  void take_layout(const std::vector<Record>& records, const Layout& layout, char delimiter) {
    const std::size_t top = layout.first_row - (layout.has_header ? 1 : 0);
    if (layout.has_header) header_ = records[top].cells;
    first_line_ = top > 0 ? records[top].line : 0;
    skipped_cells_ = layout.has_row_names ? 1 : 0;
    if (top > 0) {
      console.note(at_line(source_.name(), first_line_) +
                   ": the table starts here; what is above it is taken for a title");
    }
    if (layout.has_row_names) {
      console.note(source_.name() +
                   ": the first column is taken for row names and dropped; to use it, give it a name");
    }
    table_ = Table(source_.name(), delimiter, layout.has_header, layout.names);
  }

  void store_text() {
    if (!splitter_) {
      return lines_.for_each(
          text_, [this](std::string_view line, std::size_t number) { store_features(line, number); });
    }
    const Splitter::Sink sink = [this](const Cut& cut) { store(cut); };
    splitter_->split(text_, sink);
    if (ended_) splitter_->finish(sink);
  }

  void store_features(std::string_view line, std::size_t number) {
    if (const std::string fault = features_->store(line, number, table_); !fault.empty())
      refuse(at_line(source_.name(), number) + ": " + fault);
  }

  void store(const Cut& cut) {
    if (cut.line < first_line_) return;
    if (!cut.fault.empty()) return refuse(cut.fault);
    // The header comes again where files were joined.
    if (std::equal(cut.cells.begin(), cut.cells.end(), header_.begin(), header_.end())) return;
    const std::size_t width = skipped_cells_ + table_.names().size();
    if (cut.cells.size() < width || cells_used(cut.cells) > width) {
      return refuse(at_line(source_.name(), cut.line) + ": the row starting " + shown(cut.cells[0]) +
                    " has " + counted(cut.cells.size(), "cell") + ", but the table has " +
                    counted(width, "column") +
                    "; mend the row, or give --delimiter or --skip N if the table was misread");
    }
    if (cut.swallows_rows && !std::exchange(warned_of_swallowing_, true)) {
      console.warn(
          at_line(source_.name(), cut.line) +
          ": a quoted cell runs over lines that look like rows; if they are, a quote is out of place");
    }
    table_.append(cut.line, cut.cells.data() + skipped_cells_);
  }

  void refuse(const std::string& fault) {
    if (faults_ == nullptr) throw Failure(fault);
    if (++broken_ <= kMostBrokenShown) faults_->add(fault);
  }

  Source source_;
  Decoder decoder_;
  Table& table_;
  std::string text_;                  // Decoded, and not yet in the table.
  std::optional<Splitter> splitter_;  // None for svmlight.
  Lines lines_;
  std::optional<FeatureRows> features_;
  std::vector<std::string> header_;
  std::size_t first_line_ = 0;
  std::size_t skipped_cells_ = 0;
  Faults* faults_ = nullptr;
  std::size_t broken_ = 0;
  std::exception_ptr error_;
  bool silent_ = false;
  bool ended_ = false;
  bool warned_of_swallowing_ = false;
};

Reader::Reader(const std::string& path, const Settings& settings, const Expected& expected, Table& table)
    : work_(std::make_unique<Work>(path, settings, expected, table)) {}

Reader::~Reader() = default;
bool Reader::is_pipe() const { return work_->is_pipe(); }
bool Reader::ended() const { return work_->ended(); }
void Reader::read_all(Faults& faults) { work_->read_all(faults); }
void Reader::read_ahead() { work_->read_ahead(); }
void Reader::read_more() { work_->read_more(); }

}  // namespace logistic
