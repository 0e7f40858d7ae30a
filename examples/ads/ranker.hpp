#pragma once

#include <cstddef>
#include <cstdint>
#include <sagald/models/sparse_regression.hpp>
#include <sagald/online_saga_ld.hpp>
#include <utility>
#include <vector>

#include "market.hpp"

namespace ads {

/// Thompson sampling over ids that nobody declared. It is told nothing of how much ads or users differ.
class Ranker {
 public:
  using Model = sagald::SparseLogisticRegression;

  explicit Ranker(std::uint64_t seed) : Ranker(Model(), seed) {}

  /// One joint draw of the candidates' log odds, and the best by it.
  Ad choose(const Visit& visit) {
    rows_.resize(visit.candidates.size());
    for (std::size_t i = 0; i < rows_.size(); ++i) describe(visit, visit.candidates[i], rows_[i]);
    Eigen::Index best = 0;
    sampler_.draw_predictors(rows_).maxCoeff(&best);
    return visit.candidates[static_cast<std::size_t>(best)];
  }

  void learn(const Visit& visit, const Ad& shown, bool clicked) {
    describe(visit, shown, shown_);
    sampler_.add(shown_, clicked ? 1 : 0);
  }

  sagald::OnlineSagaLD<Model>& sampler() { return sampler_; }

 private:
  Ranker(Model model, std::uint64_t seed)
      : fixed_(model.add_group("fixed", sagald::FixedScale{5})),
        campaigns_(model.add_group("campaign", sagald::LearnedScale{1})),
        hours_(model.add_group("campaign by hour", sagald::LearnedScale{1})),
        ads_(model.add_group("ad", sagald::LearnedScale{1})),
        users_(model.add_group("user", sagald::LearnedScale{1})),
        sampler_(std::move(model), sagald::Options{seed}) {}

  void describe(const Visit& visit, const Ad& ad, sagald::SparseRow& row) const {
    row.clear();
    row.add(fixed_, "intercept").add(campaigns_, ad.campaign).add(hours_, ad.campaign, visit.hour);
    row.add(ads_, ad.id).add(users_, visit.user);
  }

  sagald::Group fixed_;
  sagald::Group campaigns_;
  sagald::Group hours_;
  sagald::Group ads_;
  sagald::Group users_;
  sagald::OnlineSagaLD<Model> sampler_;
  std::vector<sagald::SparseRow> rows_;
  sagald::SparseRow shown_;
};

}  // namespace ads
