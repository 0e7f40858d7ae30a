#pragma once

#include <string>

#include "sparse_samplers.hpp"
#include "stored.hpp"

// The stored checkpoints of what came after release 0.1.0.
namespace sagald::testing {

/// It has forgotten, dropped rows, and gained a coefficient that its older rows lack.
template <class Loss>
OnlineSagaLD<Regression<Loss>> forgetful_sampler(const Loss& loss) {
  OnlineSagaLD sampler(Regression<Loss>(stored_prior(), loss), Options{42, 0.02});
  for (int k = 0; k < kStoredRows; ++k) {
    if (k == 70) sampler.add_coefficient(1, 0.5);
    const Eigen::VectorXd x = Eigen::Vector3d(stored_x(k)[0], stored_x(k)[1], k % 2);
    sampler.observe(Eigen::VectorXd(x.head(sampler.model().dimension())), stored_y(k), stored_options(k));
    sampler.forget(0.97);
    sampler.keep_last(50);
  }
  return sampler;
}

/// The sampler holds the weights, and the model every term.
inline OnlineSagaLD<Location> forgetful_gradients() {
  OnlineSagaLD sampler(Location(2), Options{42, 0.02});
  for (int k = 0; k < kStoredRows; ++k) {
    sampler.observe(Eigen::VectorXd(stored_x(k)), stored_y(k));
    sampler.forget(0.97);
    sampler.keep_last(50);
  }
  return sampler;
}

/// Its rows have one to three alternatives, or else offsets, where the model takes them.
template <class Loss>
OnlineSagaLD<VectorRegression<Loss>> forgetful_outcomes(const Loss& loss) {
  OnlineSagaLD sampler(VectorRegression<Loss>(2, loss, 1.5), Options{42, 0.02});
  for (int k = 0; k < kStoredRows; ++k) {
    const RowOptions options{stored_options(k).weight, loss.layout().offsets ? stored_options(k).offset : 0};
    if constexpr (detail::kHasAlternatives<Loss>) {
      Eigen::MatrixXd slate(1 + k % 3, 2);
      for (int i = 0; i < slate.rows(); ++i) slate.row(i) = stored_x(k + i);
      sampler.observe(slate, k / 3 % slate.rows(), options);
    } else {
      sampler.observe(stored_x(k), stored_y(k) + (k % 5 == 0 ? 1 : 0), options);
    }
    sampler.forget(0.97);
    sampler.keep_last(50);
  }
  return sampler;
}

/// Calls `visit(name, sampler)` with a sampler that has been through what each file's had.
template <class Visit>
void for_each_later(const Visit& visit) {
  visit("forgetful", forgetful_sampler(LogisticLoss()));
  visit("forgetful_gradients", forgetful_gradients());
  visit("softmax", forgetful_outcomes(SoftmaxLoss(3)));
  visit("ordinal", forgetful_outcomes(OrdinalLoss(3)));
  visit("choice", forgetful_outcomes(ChoiceLoss()));
  visit("negative_binomial", forgetful_outcomes(NegativeBinomialLoss()));
  visit("learned_noise", forgetful_sampler(UnknownNoiseLoss(LearnedScale{2})));
  visit("sparse", running_sparse(kStoredRows, false, Options{42, 0.02}));
  visit("sparse_forgetful", running_sparse<UnknownNoiseLoss>(kStoredRows, true, Options{42, 0.02}));
}

}  // namespace sagald::testing
