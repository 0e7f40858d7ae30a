#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <sagald/checkpoint.hpp>
#include <sagald/models/losses.hpp>
#include <sagald/offline_tempered.hpp>
#include <sagald/online_saga_ld.hpp>
#include <string>
#include <type_traits>
#include <utility>

#include "engines/engine.hpp"

namespace logistic {

inline sagald::Options seeded(std::uint64_t seed) {
  sagald::Options options;
  options.seed = seed;
  return options;
}

inline void require_no_fewer(Eigen::Index coefficients, Eigen::Index held) {
  if (coefficients < held)
    throw sagald::InvalidArgument("the checkpoint's sampler has more coefficients than its columns give");
}

template <class Model, class Loss>
inline constexpr bool kHasLoss = std::is_same_v<std::decay_t<decltype(std::declval<Model>().loss())>, Loss>;

template <class Model>
inline constexpr bool kHasNoise = kHasLoss<Model, sagald::UnknownNoiseLoss>;

/// What all engines share. A `Layout` copies a sampler's draw to the program's order.
template <class Model, class Policy, class Layout>
class EngineBase : public Engine {
 public:
  using Sampler = sagald::OnlineSagaLD<Model, Policy>;

  explicit EngineBase(Sampler sampler) : sampler_(std::move(sampler)) {}

  void draw(double* out) override { layout_.copy(sampler_.model(), sampler_.draw(), out); }
  [[nodiscard]] const sagald::Statistics& statistics() const override { return sampler_.statistics(); }
  [[nodiscard]] std::size_t learned_groups() const override { return layout_.learned_groups(); }

  [[nodiscard]] Likelihood likelihood() const override {
    if constexpr (kHasLoss<Model, sagald::LogisticLoss>) return {Family::logistic, 2};
    return {kHasNoise<Model> ? Family::linear : Family::poisson, 0};
  }

  void forget([[maybe_unused]] double factor) override {
    if constexpr (std::is_same_v<Policy, sagald::Auto>) sampler_.forget(factor);
  }

  void keep_last([[maybe_unused]] std::size_t rows) override {
    if constexpr (std::is_same_v<Policy, sagald::Auto>) sampler_.keep_last(rows);
  }

  [[nodiscard]] std::unique_ptr<Chain> chain(std::uint64_t seed, bool offline) const override {
    using Offline = sagald::OfflineTempered<Model>;
    if (offline) return std::make_unique<Copy<Offline>>(Offline(sampler_.model(), seeded(seed)), layout_);
    Sampler copy = sampler_;
    copy.reseed(seed);
    return std::make_unique<Copy<Sampler>>(std::move(copy), layout_);
  }

  void save(std::ostream& out, const std::string& note) const override { sagald::save(sampler_, out, note); }
  std::string load(const std::string& path) override {
    return sagald::load(sampler_, std::filesystem::path(path));
  }

 protected:
  template <class Features>
  void add_row(const Features& x, const Row& row) {
    if constexpr (kHasLoss<Model, sagald::LogisticLoss>) {
      if (row.y != std::floor(row.y) || row.trials != std::floor(row.trials)) {
        // The library takes whole counts, so a share goes in as very many trials of a tiny weight.
        constexpr double kTrials = 0x1p52;
        return sampler_.add(x, sagald::Binomial{std::round(row.mean_label() * kTrials), kTrials},
                            sagald::RowOptions{row.mass() / kTrials, row.offset});
      }
      if (row.trials != 1)
        return sampler_.add(x, sagald::Binomial{row.y, row.trials},
                            sagald::RowOptions{row.weight, row.offset});
    }
    sampler_.add(x, row.y, sagald::RowOptions{row.weight, row.offset});
  }

  /// `x` is room for all of the features.
  void add_dense_row(Eigen::VectorXd& x, const Row& row) {
    std::fill(x.data(), x.data() + x.size(), 0);
    for (const auto& [j, value] : row.x) x.data()[j] += value;
    add_row(x, row);
  }

  Sampler& sampler() { return sampler_; }
  [[nodiscard]] const Model& model() const { return sampler_.model(); }
  Layout& layout() { return layout_; }

 private:
  template <class Drawer>
  class Copy final : public Chain {
   public:
    Copy(Drawer drawer, Layout layout) : drawer_(std::move(drawer)), layout_(std::move(layout)) {}

    void draw(double* out) override { layout_.copy(drawer_.model(), drawer_.draw(), out); }
    [[nodiscard]] const sagald::Statistics& statistics() const override { return drawer_.statistics(); }

   private:
    Drawer drawer_;
    Layout layout_;
  };

  Sampler sampler_;
  Layout layout_;
};

}  // namespace logistic
