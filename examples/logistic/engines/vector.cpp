#include <sagald/models/vector_regression.hpp>

#include "engines/engine_base.hpp"

namespace logistic {
namespace {

struct VectorLayout {
  static std::size_t learned_groups() { return 0; }

  /// A softmax's coefficients become contrasts with its first class.
  template <class Model>
  void copy(const Model& model, const Eigen::VectorXd& draw, double* out) const {
    const Eigen::Index features = model.features();
    const Eigen::Index predictors = model.loss().layout().linear;
    out = std::copy(draw.data() + features * predictors, draw.data() + draw.size(), out);
    for (Eigen::Index j = 0; j < features; ++j) {
      if (predictors == 1) *out++ = j == 0 && kHasLoss<Model, sagald::OrdinalLoss> ? 0 : draw[j];
      for (Eigen::Index k = 1; k < predictors; ++k) *out++ = draw[k * features + j] - draw[j];
    }
  }
};

template <class Loss, Family Kind>
class VectorEngine final : public EngineBase<sagald::VectorRegression<Loss>, sagald::Auto, VectorLayout> {
 public:
  using Model = sagald::VectorRegression<Loss>;
  using Base = EngineBase<Model, sagald::Auto, VectorLayout>;

  VectorEngine(const Blueprint& blueprint, const Loss& loss, double shared_sd)
      : Base(typename Base::Sampler(
            model_for(loss, static_cast<Eigen::Index>(blueprint.size), blueprint.groups[0].sd, shared_sd),
            seeded(blueprint.seed))) {}

  [[nodiscard]] Likelihood likelihood() const override {
    if constexpr (Kind == Family::negbin) {
      return {Kind, 0};
    } else {
      return {Kind, static_cast<std::size_t>(this->model().loss().outcomes())};
    }
  }

  /// These models cannot gain a coefficient, so a wider one takes over the rows.
  void grow(const std::vector<std::uint32_t>& groups, double sd) override {
    const Model& old = this->model();
    x_.setZero(static_cast<Eigen::Index>(groups.size()));
    require_no_fewer(x_.size(), old.features());
    if (x_.size() == old.features()) return;
    Model model = model_for(old.loss(), x_.size(), sd, old.prior().sd()[old.dimension() - 1]);
    for (std::size_t k = 0; k < old.size(); ++k) {
      const sagald::StoredRow row = old.row(k);
      std::copy_n(row.x.data(), row.x.size(), x_.data());
      model.add(x_, row.y, {row.weight, row.offset});
    }
    this->sampler() = typename Base::Sampler(std::move(model), seeded(this->sampler().options().seed + 1));
  }

  void add(const Row& row) override {
    if constexpr (Kind != Family::ordinal) {
      this->add_dense_row(x_, row);
    } else {
      // The intercept keeps its place, but no row has it: the cuts do its job.
      row_ = row;
      row_.x.push_back({0, -1});
      this->add_dense_row(x_, row_);
    }
  }

 private:
  static Model model_for(const Loss& loss, Eigen::Index features, double sd, double shared_sd) {
    const sagald::PredictorLayout layout = loss.layout();
    sagald::GaussianPrior prior(features * layout.linear, sd);
    for (Eigen::Index j = 0; j < layout.shared; ++j) prior = prior.with_coefficient(0, shared_sd);
    return Model(std::move(prior), loss);
  }

  Eigen::VectorXd x_;
  Row row_;
};

}  // namespace

std::unique_ptr<Engine> make_vector_engine(const Blueprint& blueprint) {
  const auto [family, classes] = blueprint.likelihood;
  const double sd = blueprint.groups[0].sd;
  if (family == Family::softmax)
    return std::make_unique<VectorEngine<sagald::SoftmaxLoss, Family::softmax>>(
        blueprint, sagald::SoftmaxLoss(classes), sd);
  if (family == Family::ordinal)
    return std::make_unique<VectorEngine<sagald::OrdinalLoss, Family::ordinal>>(
        blueprint, sagald::OrdinalLoss(classes), sd);
  return std::make_unique<VectorEngine<sagald::NegativeBinomialLoss, Family::negbin>>(
      blueprint, sagald::NegativeBinomialLoss(), blueprint.hyperprior);
}

}  // namespace logistic
