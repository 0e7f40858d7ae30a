#include <cmath>
#include <sagald/models/sparse_regression.hpp>

#include "engines/engine_base.hpp"

namespace logistic {
namespace {

/// A coefficient's key is its number in the program. A group's name is its number, after L if it is learned.
struct SparseLayout {
  std::vector<sagald::Group> groups;
  std::vector<bool> learned;
  std::vector<std::uint32_t> homes;     ///< Each coefficient's group.
  std::vector<Eigen::Index> positions;  ///< In the sampler's draws, or -1. Empty once rows have come or gone.

  [[nodiscard]] std::size_t learned_groups() const {
    return static_cast<std::size_t>(std::count(learned.begin(), learned.end(), true));
  }

  template <class Model>
  void copy(const Model& model, const Eigen::VectorXd& draw, double* out) {
    if (positions.empty()) {
      if constexpr (kHasNoise<Model>) positions.push_back(model.noise_index());
      for (std::size_t g = 0; g < groups.size(); ++g) {
        if (learned[g]) positions.push_back(model.scale_index(groups[g]));
      }
      for (std::uint64_t j = 0; j < homes.size(); ++j)
        positions.push_back(model.index(groups[homes[j]], j).value_or(-1));
    }
    for (const Eigen::Index position : positions) *out++ = position < 0 ? NAN : draw[position];
  }
};

template <class Loss>
class SparseEngine final : public EngineBase<sagald::SparseRegression<Loss>, sagald::Auto, SparseLayout> {
 public:
  using Model = sagald::SparseRegression<Loss>;
  using Base = EngineBase<Model, sagald::Auto, SparseLayout>;

  explicit SparseEngine(const Blueprint& blueprint, Loss loss = {})
      : Base(typename Base::Sampler(model_for(blueprint, loss), seeded(blueprint.seed))) {
    find_groups();
  }

  void grow(const std::vector<std::uint32_t>& homes, double /*sd*/) override {
    SparseLayout& layout = this->layout();
    for (std::uint64_t j = layout.homes.size(); j < homes.size(); ++j) {
      if (homes[j] >= layout.groups.size())
        throw sagald::InvalidArgument("the checkpoint's sampler has fewer groups than its columns give");
      layout.homes.push_back(homes[j]);
      if (!layout.learned[homes[j]]) fixed_.push_back(j);
    }
    layout.positions.clear();
  }

  void add(const Row& row) override {
    SparseLayout& layout = this->layout();
    row_.clear();
    for (const auto& [j, value] : row.x) {
      if (value != 0) row_.add(layout.groups[layout.homes[j]], std::uint64_t{j}, value);
    }
    this->add_row(row_, row);
    layout.positions.clear();
  }

  void draw_quickly(double* out) override {
    const SparseLayout& layout = this->layout();
    for (std::size_t i = units_.size(); i < fixed_.size(); ++i)
      units_.emplace_back().add(layout.groups[layout.homes[fixed_[i]]], fixed_[i]);
    const Eigen::VectorXd& values = this->sampler().draw_predictors(units_);
    out += this->likelihood().shared() + layout.learned_groups();
    for (std::size_t i = 0; i < fixed_.size(); ++i) out[fixed_[i]] = values.data()[i];
  }

  std::string load(const std::string& path) override {
    std::string note = Base::load(path);
    find_groups();
    return note;
  }

 private:
  static Model model_for(const Blueprint& blueprint, const Loss& loss) {
    Model model(loss);
    for (std::size_t g = 0; g < blueprint.groups.size(); ++g) {
      const auto [sd, learned] = blueprint.groups[g];
      if (learned) {
        model.add_group("L" + std::to_string(g), sagald::LearnedScale{sd});
      } else {
        model.add_group(std::to_string(g), sagald::FixedScale{sd});
      }
    }
    return model;
  }

  void find_groups() {
    const Model& model = this->sampler().model();
    SparseLayout& layout = this->layout() = {};
    for (const sagald::Group& group : model.groups()) {
      layout.groups.push_back(group);
      layout.learned.push_back(std::string(model.name(group))[0] == 'L');
    }
  }

  sagald::SparseRow row_;
  std::vector<std::uint64_t> fixed_;      // The coefficients outside the learned groups.
  std::vector<sagald::SparseRow> units_;  // For each of those, a row whose predictor it is.
};

}  // namespace

std::unique_ptr<Engine> make_sparse_engine(const Blueprint& blueprint) {
  if (blueprint.likelihood.family == Family::linear) {
    return std::make_unique<SparseEngine<sagald::UnknownNoiseLoss>>(
        blueprint, sagald::UnknownNoiseLoss(sagald::LearnedScale{blueprint.hyperprior}));
  }
  if (blueprint.likelihood.family == Family::poisson)
    return std::make_unique<SparseEngine<sagald::PoissonLoss>>(blueprint);
  return std::make_unique<SparseEngine<sagald::LogisticLoss>>(blueprint);
}

}  // namespace logistic
