#pragma once

#include <Eigen/Core>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "failure.hpp"
#include "running/state.hpp"

// A run's `State` as the note of its checkpoint: a tag, then the fields in the order below. A number is eight
// little-endian bytes, and a string, list or matrix follows its size.
namespace logistic {

inline constexpr std::string_view kNoteTag = "sagald logistic 1\n";

template <bool kLoading>
class NoteArchive {
 public:
  explicit NoteArchive(std::string bytes) : bytes_(std::move(bytes)) {}

  template <class... Fields>
  void operator()(Fields&... fields) {
    (transfer(fields), ...);
  }

  std::string take_bytes() { return std::move(bytes_); }

  static void require(bool holds) {
    if (!holds) throw Failure("the checkpoint's record of the run is not valid");
  }

 private:
  /// A loaded size is at most the bytes that are left, so a bad one allocates little.
  std::size_t size(std::size_t count) {
    transfer(count);
    require(!kLoading || count <= bytes_.size() - at_);
    return count;
  }

  template <class Number, std::enable_if_t<std::is_arithmetic_v<Number>, int> = 0>
  void transfer(Number& value) {
    std::conditional_t<std::is_floating_point_v<Number>, double, std::uint64_t> wide{};
    std::uint64_t bits = 0;
    if constexpr (kLoading) {
      require(at_ + 8 <= bytes_.size());
      for (unsigned i = 0; i < 64; i += 8)
        bits |= std::uint64_t{static_cast<unsigned char>(bytes_[at_++])} << i;
      std::memcpy(&wide, &bits, sizeof bits);
      value = static_cast<Number>(wide);
    } else {
      wide = static_cast<decltype(wide)>(value);
      std::memcpy(&bits, &wide, sizeof bits);
      for (unsigned i = 0; i < 64; i += 8) bytes_ += static_cast<char>(bits >> i);
    }
  }

  void transfer(std::string& text) {
    const std::size_t length = size(text.size());
    if constexpr (kLoading) {
      text = bytes_.substr(at_, length);
      at_ += length;
    } else {
      bytes_ += text;
    }
  }

  template <class Item>
  void transfer(std::vector<Item>& items) {
    items.resize(size(items.size()));
    for (Item& item : items) transfer(item);
  }

  template <int kColumns>
  void transfer(Eigen::Matrix<double, Eigen::Dynamic, kColumns>& matrix) {
    const std::size_t rows = size(static_cast<std::size_t>(matrix.rows()));
    const std::size_t columns = kColumns == 1 ? 1 : size(static_cast<std::size_t>(matrix.cols()));
    require(!kLoading || rows * columns <= bytes_.size());
    matrix.resize(static_cast<Eigen::Index>(rows), static_cast<Eigen::Index>(columns));
    for (Eigen::Index i = 0; i < matrix.size(); ++i) transfer(matrix(i));
  }

  void transfer(std::optional<double>& positive) {
    double value = positive.value_or(0);
    transfer(value);
    if (value > 0) positive = value;
  }

  void transfer(Predictor& predictor) {
    (*this)(predictor.name, predictor.levels, predictor.baselines);
    require(predictor.baselines <= (predictor.levels.empty() ? 0U : 1U));
  }

  void transfer(Snapshot& snapshot) { (*this)(snapshot.rows, snapshot.quantiles); }

  void transfer(State& state) {
    auto& [design, history, fingerprints, file_start, latest_draws, snapshots] = state;
    auto& [method, seed, prior_sd, synthetic, coding, basis, spread] = design;
    (*this)(method, seed, prior_sd, synthetic, basis.centre, basis.scale, basis.whitening, spread);
    (*this)(coding.header, coding.label, coding.positive, coding.negative, coding.weights, coding.offset,
            coding.intercept, coding.predictors);
    auto& [loss, weight, predicted, observed] = history.score;
    (*this)(loss, weight, predicted, observed, history.unhealthy, history.reason);
    (*this)(fingerprints, file_start, latest_draws, snapshots);
  }

  std::string bytes_;
  std::size_t at_ = kNoteTag.size();
};

inline std::string to_note(State& state) {
  NoteArchive<false> archive{std::string(kNoteTag)};
  archive(state);
  return archive.take_bytes();
}

/// `size` and `rows` are those of the checkpoint's model.
inline State from_note(const std::string& path, const std::string& note, Eigen::Index size,
                       std::size_t rows) {
  if (note.compare(0, kNoteTag.size(), kNoteTag) != 0) {
    throw Failure(path + " is a checkpoint of another program, or of a later release of this one");
  }
  State state;
  NoteArchive<true> archive(note);
  archive(state);
  const Design& design = state.design;
  const Score& score = state.history.score;
  const Eigen::Index whitened_size = design.method == "paper" ? size : 0;
  for (const Eigen::Index length :
       {design.basis.centre.size(), design.basis.scale.size(), design.spread.size(),
        state.latest_draws.rows(), static_cast<Eigen::Index>(design.coding.coefficient_names().size())}) {
    archive.require(length == size);
  }
  for (const auto* bins : {&score.weight, &score.predicted, &score.observed})
    archive.require(bins->size() == Score::kBins);
  for (const Snapshot& snapshot : state.snapshots) {
    archive.require(snapshot.quantiles.rows() == size && snapshot.quantiles.cols() == 3);
  }
  archive.require(design.basis.whitening.rows() == whitened_size &&
                  design.basis.whitening.cols() == whitened_size);
  archive.require(state.fingerprints.size() == rows && state.file_start <= rows &&
                  state.latest_draws.cols() > 1);
  return state;
}

}  // namespace logistic
