#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <sagald/contract.hpp>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/type_name.hpp>
#include <sagald/detail/rows/response.hpp>
#include <sagald/detail/rows/sparse/design.hpp>
#include <sagald/detail/rows/sparse/design_archive.hpp>
#include <sagald/detail/rows/sparse/questions.hpp>
#include <sagald/models/losses.hpp>
#include <sagald/models/predict.hpp>
#include <sagald/models/row.hpp>
#include <sagald/models/scale.hpp>
#include <sagald/models/sparse_row.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace sagald {

/// A regression on ids, words and other keys that nobody declared. Each key of each group has a coefficient,
/// N(0, s²) under its group's scale s. It adds no intercept. A refused call changes nothing.
template <class Loss>
class SparseRegression : detail::LossContract<Loss> {
 public:
  using Self = SparseRegression;

  explicit SparseRegression(Loss loss = Loss()) : loss_(std::move(loss)) {
    if constexpr (detail::kLearnsNoise<Loss>) design_.add_parameter();
  }

  Group add_group(std::string_view name, FixedScale scale) {
    return design_.add_group(name, scale.sd, false);
  }
  Group add_group(std::string_view name, LearnedScale scale) {
    return design_.add_group(name, scale.prior_sd, true);
  }

  void add(const SparseRow& row, double y, const RowOptions& options = {}) {
    design_.add(row, detail::checked_response(loss_, y, options));
  }

  void add(const SparseRow& row, const Binomial& count, const RowOptions& options = {}) {
    design_.add(row, detail::checked_response(loss_, count, options));
  }

  /// The length of a draw: a place for each coefficient and each learned sd. The place of a key that has been
  /// released reads 0 until another takes it.
  [[nodiscard]] Eigen::Index dimension() const { return static_cast<Eigen::Index>(design_.ids()); }
  [[nodiscard]] std::size_t size() const { return design_.size(); }
  [[nodiscard]] const Loss& loss() const { return loss_; }

  /// In the order in which they were added.
  [[nodiscard]] std::vector<Group> groups() const {
    std::vector<Group> all;
    for (const Record& record : design_.groups()) all.push_back(record.handle);
    return all;
  }

  [[nodiscard]] std::optional<Group> group(std::string_view name) const {
    for (const Record& record : design_.groups()) {
      if (record.name == name) return record.handle;
    }
    return std::nullopt;
  }

  [[nodiscard]] const std::string& name(const Group& group) const { return record(group).name; }

  [[nodiscard]] std::variant<FixedScale, LearnedScale> scale(const Group& group) const {
    const Record& found = record(group);
    if (found.learned()) return LearnedScale{found.scale};
    return FixedScale{found.scale};
  }

  /// The keys that have rows, in order of index.
  [[nodiscard]] std::vector<SparseKey> keys(const Group& group) const {
    std::vector<detail::sparse::Id> ids = record(group).members;
    std::sort(ids.begin(), ids.end());
    std::vector<SparseKey> all;
    for (const detail::sparse::Id id : ids) {
      const detail::sparse::Key key = design_.keys().key(id);
      all.push_back(key.is_text ? SparseKey(std::string(key.text)) : SparseKey(key.number));
    }
    return all;
  }

  /// Where a draw holds the key's coefficient; empty if it has no rows. It stays the same while it has any.
  [[nodiscard]] std::optional<Eigen::Index> index(const Group& group, std::uint64_t key) const {
    return find(group, detail::sparse::Key(key));
  }

  [[nodiscard]] std::optional<Eigen::Index> index(const Group& group, std::string_view key) const {
    return find(group, detail::sparse::Key(key));
  }

  /// Takes what `keys` gives. It is a template so that a string does not convert to it.
  template <class Variant, std::enable_if_t<std::is_same_v<Variant, SparseKey>, int> = 0>
  [[nodiscard]] std::optional<Eigen::Index> index(const Group& group, const Variant& key) const {
    return std::visit([&](const auto& held) { return this->index(group, held); }, key);
  }

  /// Where a draw holds the group's learned scale.
  [[nodiscard]] Eigen::Index scale_index(const Group& group) const {
    const Record& found = record(group);
    if (!found.learned())
      throw InvalidArgument("group \"" + found.name + "\" has a fixed scale, which draws do not hold");
    return found.scale_id;
  }

  /// Where a draw holds the learned noise sd.
  template <class Own = Loss>
  [[nodiscard]] Eigen::Index noise_index() const {
    static_assert(detail::kLearnsNoise<Own>, "sagald: only `UnknownNoiseLoss` has a noise sd in its draws");
    return detail::sparse::kNoiseId;
  }

  /// Only other policies call these, and get one compile error.
  void prior_gradient(const Eigen::VectorXd& /*theta*/, Eigen::VectorXd& /*out*/) const { refuse_policy(); }
  void gradient(std::size_t /*k*/, const Eigen::VectorXd& /*theta*/, Eigen::VectorXd& /*out*/) const {
    refuse_policy();
  }

  static std::string checkpoint_name() { return "SparseRegression<" + detail::type_name<Loss>() + ">"; }

 private:
  friend struct detail::Access;
  friend struct detail::sparse::DesignAccess;
  using Record = detail::sparse::GroupRecord;

  static void refuse_policy() {
    static_assert(sizeof(Loss) == 0,
                  "sagald: a sparse regression has no gradients, and runs under the Auto policy alone");
  }

  static SparseRegression blank(Loss loss) { return SparseRegression(std::move(loss)); }

  template <class Archive>
  void archive_settings(Archive& archive) {
    if constexpr (Archive::kLoading) {
      const auto check = [&](const detail::Response& response) { detail::require_stored(loss_, response); };
      design_ = detail::sparse::DesignArchive::read(archive, design_.ids(), check);
    } else {
      detail::sparse::DesignArchive::write(archive, design_);
    }
  }

  [[nodiscard]] const Record& record(const Group& group) const {
    return design_.groups()[design_.number(group)];
  }

  [[nodiscard]] std::optional<Eigen::Index> find(const Group& group, const detail::sparse::Key& key) const {
    const detail::sparse::Id id = design_.keys().find(design_.number(group), key);
    if (id == detail::sparse::kNone) return std::nullopt;
    return id;
  }

  Loss loss_;
  detail::sparse::Design design_;
};

using SparseLogisticRegression = SparseRegression<LogisticLoss>;
using SparsePoissonRegression = SparseRegression<PoissonLoss>;
using SparseLinearRegression = SparseRegression<GaussianLoss>;

/// Predicts `row` from posterior `draws` of this model, one a column, with a central interval of probability
/// `level`. In each, an unseen key is drawn from its group's prior, by random numbers that `seed` fixes.
template <class Loss>
Prediction predict(const SparseRegression<Loss>& model, const Eigen::Ref<const Eigen::MatrixXd>& draws,
                   const SparseRow& row, double level = 0.9, double offset = 0, std::uint64_t seed = 0) {
  const detail::sparse::Design& design = detail::sparse::DesignAccess::of(model);
  detail::require_length("a column of draws", draws.rows(), model.dimension());
  detail::sparse::Questions questions;
  questions.read(design, &row, 1);
  detail::Random random(seed);
  Eigen::VectorXd values(draws.cols());
  for (Eigen::Index i = 0; i < draws.cols(); ++i) {
    const auto value = [&](detail::sparse::Id id) { return draws(id, i); };
    const auto scale = [&](std::uint32_t number) {
      const detail::sparse::GroupRecord& group = design.groups()[number];
      return group.learned() ? value(group.scale_id) : group.scale;
    };
    questions.answer(value, scale, random, &values[i]);
  }
  return detail::summarize_predictors(model.loss(), values, level, offset);
}

namespace detail {

template <class Loss>
inline constexpr bool kHasOpenDimension<SparseRegression<Loss>> = true;

}  // namespace detail
}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
