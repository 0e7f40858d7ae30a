#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <sagald/detail/sparse/chains.hpp>
#include <utility>
#include <vector>

namespace sagald::detail::sparse {

/// Directions for the few coefficients that most rows name. Each such coefficient moves together with every
/// other's *response* to it, and the directions are mixed so as to be conjugate, so raw covariates need no
/// scaling. block_fit.hpp finds them. Any direction gives a valid move: all this bears on speed alone.
template <class = Lazy>
struct BasicDenseBlock {
  static constexpr std::size_t kLargest = 32;  // Its work grows with the square of its size.

  std::vector<Id> ids;
  Chunked<double> responses;  ///< By id: how far it goes for a unit step of each of `ids`.
  Window<double> images;      ///< By row: the same of its predictor, and then its curvature.
  std::vector<double> basis;  ///< Lower triangular: row f mixes the responses into direction f, of one sd.
  std::array<double, kLargest> skews{};  ///< Bounds on the third derivative along each direction.
  bool fitting = false;                  ///< In this sweep.
  bool ready = false;                    ///< It has been fitted, and is not stale.
  bool stale = false;                    ///< One of `ids` has been released.

  BasicDenseBlock() = default;

  /// With each of these ids moving alone. The images are yet to be projected.
  BasicDenseBlock(const Design& design, std::vector<Id> chosen)
      : ids(std::move(chosen)), images(design.first(), size() + 1) {
    if (size() == 0) return;
    responses = Chunked<double>(size());
    cover_ids(design);
    for (std::size_t f = 0; f < size(); ++f) responses[ids[f]][f] = 1;
    images.extend(design.end(), 0);
    reset_basis();
  }

  [[nodiscard]] std::size_t size() const { return ids.size(); }
  [[nodiscard]] bool holds(Id id) const {
    return !ids.empty() && id <= ids.back() && std::binary_search(ids.begin(), ids.end(), id);
  }
  [[nodiscard]] bool responds(Id id) const { return size() > 0 && (responses[id][0] != 0 || holds(id)); }

  /// Whether the posterior along direction `f` may be as skewed as one with under 16 events.
  [[nodiscard]] bool skewed(std::size_t f) const { return skews[f] > 0.25; }

  /// How far direction `f` moves what has these responses or images.
  [[nodiscard]] double along(std::size_t f, const double* values) const {
    const double* row = basis.data() + f * size();
    double sum = row[0] * values[0];
    for (std::size_t i = 1; i <= f; ++i) sum += row[i] * values[i];
    return sum;
  }

  /// The part of a predictor's variance that lies along the directions, which collinear ids would each hide.
  [[nodiscard]] double row_variance(RowNumber k) const {
    double sum = 0;
    for (std::size_t f = 0; ready && f < size(); ++f) sum += along(f, images[k]) * along(f, images[k]);
    return sum;
  }

  SAGALD_INLINE void prefetch(const Design& /*design*/, RowNumber k) const { prefetch_line(images[k]); }

  void reset_basis() {
    basis.assign(size() * size(), 0);
    for (std::size_t f = 0; f < size(); ++f) basis[f * size() + f] = 1;
  }

  void project(const Design& design, RowNumber k) {
    double* image = images[k];
    std::fill_n(image, size(), 0.0);
    for (const Cell& cell : design.cells(k)) {
      const double* response = responses[cell.id];
      for (std::size_t f = 0; f < size(); ++f) image[f] += cell.value * response[f];
    }
  }

  void cover_ids(const Design& design) {
    if (size() > 0) responses.resize(design.ids());
  }

  void append_row(const Design& design, RowNumber k) {
    if (size() == 0) return;
    images.append()[size()] = 0;
    project(design, k);
  }

  void release(Id id) {
    if (id < responses.size()) std::fill_n(responses[id], size(), 0.0);
    if (holds(id)) ready = false, stale = true;
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(ids, skews, basis, responses, fitting, ready, stale);
    const std::size_t n = size();
    archive.require(n <= kLargest && basis.size() == n * n &&
                        (n > 0 ? responses.width() == n : responses.size() == 0 && !fitting),
                    "dense block");
    if constexpr (Archive::kLoading) images = Window<double>(0, n + 1);
    images.archive_state(archive, [&](double* image) { archive.numbers(image, n + 1); });
  }

  [[nodiscard]] bool suits(const Design& design, const Chains& chains) const {
    const auto held = [&](Id id) { return id < chains.ids() && (stale || design.keys().group(id) != kNone); };
    return images.first() == design.first() && std::all_of(ids.begin(), ids.end(), held) &&
           !(ready && stale) &&
           (size() == 0 || (responses.size() == chains.ids() && images.end() == chains.end()));
  }
};

using DenseBlock = BasicDenseBlock<>;

}  // namespace sagald::detail::sparse
