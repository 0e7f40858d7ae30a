// One logistic regression on files that no process reads all of: examples/run.sh --example shards [FILE...]
// Rank r reads file r, a CSV file of numbers below a header, with the label first.
#include <csv.h>
#include <mpi.h>

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <fstream>
#include <sagald/mpi.hpp>
#include <sagald/sagald.hpp>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace sharded {

/// Reads a CSV file record by record, with libcsv.
class Records {
 public:
  explicit Records(const std::string& path) : in_(path) {
    if (!in_) throw std::runtime_error("cannot open the file");
    csv_init(&parser_, 0);
  }
  Records(const Records&) = delete;
  Records& operator=(const Records&) = delete;
  ~Records() { csv_free(&parser_); }

  /// Empty at the end of the file.
  const std::vector<std::string>& next() {
    const auto end_cell = [](void* text, std::size_t length, void* self) {
      static_cast<Records*>(self)->cells_.push_back(length > 0 ? std::string(static_cast<char*>(text), length)
                                                               : "");
    };
    const auto end_record = [](int /*last*/, void* self) { static_cast<Records*>(self)->whole_ = true; };
    cells_.clear();
    whole_ = false;
    for (std::string text; !whole_ && std::getline(in_, text); ++line_) {
      text += '\n';
      csv_parse(&parser_, text.data(), text.size(), end_cell, end_record, this);
    }
    if (in_.bad()) throw std::runtime_error("cannot read the file");
    if (!whole_) csv_fini(&parser_, end_cell, end_record, this);
    return cells_;
  }

  [[nodiscard]] long line() const { return line_; }

 private:
  std::ifstream in_;
  csv_parser parser_{};
  std::vector<std::string> cells_;
  bool whole_ = false;
  long line_ = 0;
};

double number(const std::string& cell) {
  char* end = nullptr;
  const double value = std::strtod(cell.c_str(), &end);
  if (cell.empty() || *end != '\0') throw std::runtime_error("'" + cell + "' is not a number");
  return value;
}

/// The intercept takes the place of the label, in `names` and in each row.
sagald::LogisticRegression read_shard(const std::string& path, std::vector<std::string>& names) {
  Records records(path);
  names = records.next();
  if (names.empty()) throw std::runtime_error("the file has no header");
  names[0] = "(intercept)";
  sagald::LogisticRegression model(static_cast<Eigen::Index>(names.size()), /*prior_sd=*/2.5);
  for (;;) {
    const std::vector<std::string>& cells = records.next();
    if (cells.empty()) return model;
    try {
      Eigen::VectorXd x = Eigen::VectorXd::Ones(static_cast<Eigen::Index>(cells.size()));
      for (std::size_t j = 1; j < cells.size(); ++j) x[static_cast<Eigen::Index>(j)] = number(cells[j]);
      model.add(x, number(cells[0]));
    } catch (const std::exception& error) {
      throw std::runtime_error("line " + std::to_string(records.line()) + ": " + error.what());
    }
  }
}

/// The library compares the ranks' dimensions. What the columns mean is for its user to compare.
void require_same_columns(const std::vector<std::string>& names) {
  std::string own;
  for (const std::string& name : names) own += name + '\n';
  int length = static_cast<int>(own.size());
  MPI_Bcast(&length, 1, MPI_INT, 0, MPI_COMM_WORLD);
  std::string first = own;
  first.resize(static_cast<std::size_t>(length));
  MPI_Bcast(first.data(), length, MPI_CHAR, 0, MPI_COMM_WORLD);
  if (own != first) throw std::runtime_error("its columns are not those of the first file");
}

void fit(const std::string& path, int rank) {
  std::vector<std::string> names;
  sagald::LogisticRegression shard = read_shard(path, names);
  require_same_columns(names);
  sagald::ShardedSagaLD sampler(std::move(shard), MPI_COMM_WORLD);
  sampler.synchronize();
  if (rank != 0) return;

  // Any rank could do this, and no other need take part.
  const std::vector<sagald::Summary> posterior = sagald::summarize(sampler.draws(4000));
  const sagald::ShardStatistics& report = sampler.statistics();
  const auto whole = [](std::uint64_t count) { return static_cast<double>(count); };
  std::printf("%.0f rows, of which rank 0 holds %zu. Its pool has %.0f; it sent %.0f bytes in %.0f rounds.\n",
              whole(report.rows), sampler.model().size(), whole(report.pool_size), whole(report.bytes_sent),
              whole(report.rounds));
  for (std::size_t j = 0; j < names.size(); ++j) {
    std::printf("%-16s %9.4g +- %.2g\n", names[j].c_str(), posterior[j].mean, posterior[j].sd);
  }
  if (report.unhealthy_draws > 0)
    std::printf("%.0f draws were flagged unhealthy.\n", whole(report.unhealthy_draws));
}

}  // namespace sharded

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  if (argc != ranks + 1) {
    if (rank == 0) std::fputs("usage: mpirun -n N shards FILE_1 ... FILE_N\n", stderr);
    MPI_Finalize();
    return 2;
  }
  try {
    sharded::fit(argv[rank + 1], rank);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "shards: %s: %s\n", argv[rank + 1], error.what());
    MPI_Abort(MPI_COMM_WORLD, 1);  // The other ranks may be waiting for this one.
  }
  MPI_Finalize();
  return 0;
}
