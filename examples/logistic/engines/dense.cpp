#include <sagald/models/regression.hpp>
#include <sagald/policy/paper.hpp>

#include "engines/engine_base.hpp"

namespace logistic {
namespace {

struct DenseLayout {
  static std::size_t learned_groups() { return 0; }

  template <class Model>
  void copy([[maybe_unused]] const Model& model, const Eigen::VectorXd& draw, double* out) const {
    Eigen::Index noise = -1;
    if constexpr (kHasNoise<Model>) {
      noise = model.noise_index();
      *out++ = draw[noise];
    }
    for (Eigen::Index j = 0; j < draw.size(); ++j) {
      if (j != noise) *out++ = draw[j];
    }
  }
};

template <class Loss, class Policy = sagald::Auto>
class DenseEngine final : public EngineBase<sagald::Regression<Loss>, Policy, DenseLayout> {
 public:
  using Base = EngineBase<sagald::Regression<Loss>, Policy, DenseLayout>;

  DenseEngine(const sagald::GaussianPrior& prior, std::uint64_t seed, Loss loss = {}, Policy policy = {})
      : Base(typename Base::Sampler(sagald::Regression<Loss>(prior, loss), seeded(seed), policy)),
        policy_(policy) {}

  void grow(const std::vector<std::uint32_t>& groups, double sd) override {
    const auto size = static_cast<Eigen::Index>(groups.size());
    const Eigen::Index held = this->sampler().model().prior().dimension();
    require_no_fewer(size, held);
    x_.setZero(size);
    if (size == held) return;
    if constexpr (std::is_same_v<Policy, sagald::Auto>) {
      for (Eigen::Index j = held; j < size; ++j) this->sampler().add_coefficient(0, sd);
    } else {
      rebuild(sd);
    }
  }

  void add(const Row& row) override { this->add_dense_row(x_, row); }

 private:
  /// The paper's sampler cannot gain a coefficient, so a wider one takes over its rows.
  void rebuild(double sd) {
    auto& sampler = this->sampler();
    const Eigen::Index held = sampler.model().dimension();
    const Eigen::MatrixXd old = sampler.model().prior().precision();
    Eigen::MatrixXd precision = Eigen::MatrixXd::Zero(x_.size(), x_.size());
    for (Eigen::Index j = 0; j < x_.size(); ++j) {
      precision(j, j) = 1 / (sd * sd);
      if (j < held) std::copy_n(&old(0, j), held, &precision(0, j));
    }
    sagald::Regression<Loss> model(sagald::GaussianPrior::from_precision(x_, precision));
    Eigen::VectorXd position = x_;
    std::copy_n(sampler.position().data(), held, position.data());
    for (std::size_t k = 0; k < sampler.model().size(); ++k) {
      const sagald::StoredRow row = sampler.model().row(k);
      std::copy_n(row.x.data(), held, x_.data());
      model.add(x_, 1, {row.weight * row.y, row.offset});
      model.add(x_, 0, {row.weight * (1 - row.y), row.offset});
    }
    sampler = typename Base::Sampler(std::move(model), seeded(sampler.options().seed + 1), policy_);
    sampler.set_position(position);
  }

  Policy policy_;
  Eigen::VectorXd x_;
};

}  // namespace

std::unique_ptr<Engine> make_dense_engine(const Blueprint& blueprint) {
  const auto size = static_cast<Eigen::Index>(blueprint.size);
  sagald::GaussianPrior prior(size, blueprint.groups[0].sd);
  if (!blueprint.precision.empty()) {
    prior = sagald::GaussianPrior::from_precision(
        prior.mean(), Eigen::Map<const Eigen::MatrixXd>(blueprint.precision.data(), size, size));
  }
  if (blueprint.paper) {
    constexpr std::size_t kSteps = 1000;  // As in the paper's simulation.
    return std::make_unique<DenseEngine<sagald::LogisticLoss, sagald::Paper>>(
        prior, blueprint.seed, sagald::LogisticLoss{}, sagald::paper_simulation(kSteps));
  }
  if (blueprint.likelihood.family == Family::linear) {
    return std::make_unique<DenseEngine<sagald::UnknownNoiseLoss>>(
        prior, blueprint.seed, sagald::UnknownNoiseLoss(sagald::LearnedScale{blueprint.hyperprior}));
  }
  if (blueprint.likelihood.family == Family::poisson)
    return std::make_unique<DenseEngine<sagald::PoissonLoss>>(prior, blueprint.seed);
  return std::make_unique<DenseEngine<sagald::LogisticLoss>>(prior, blueprint.seed);
}

}  // namespace logistic
