#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cstddef>
#include <sagald/detail/base/access.hpp>
#include <sagald/detail/base/tiles.hpp>
#include <sagald/detail/rows/parameters.hpp>
#include <sagald/detail/rows/row.hpp>
#include <sagald/detail/rows/vector_loss.hpp>
#include <vector>

namespace sagald::detail {

/// A sum of energies. The `size` of what went into it tells how much of it is rounding.
struct EnergySum {
  double value = 0;
  double size = 0;
};

/// Terms of a `VectorRegression`, gathered into tiles so that eight are evaluated at once. It is derived from
/// a list of terms, and is the same whether it was made at once or as the list grew.
class TermBlock {
 public:
  [[nodiscard]] std::size_t size() const { return size_; }

  /// Keeps the memory.
  void clear() {
    size_ = used_ = 0;
    open_.clear();
  }

  /// Term `k`, divided by its `chance` of being in the list.
  template <class Model>
  void append(const Model& model, std::size_t k, double chance) {
    const auto& rows = Access::rows(model);
    const Eigen::Index count = rows.count(k);
    Panel& panel = open_panel(count, model.features());
    const Eigen::Index lane = panel.terms % kLanes;
    const Eigen::Index tile = panel.terms / kLanes;
    for (Eigen::Index i = 0; i < count; ++i) {
      const StoredRow row = rows.store.read(rows.first(k) + static_cast<std::size_t>(i), row_.data());
      panel.x.set_row((tile * count + i) * kLanes + lane, row.x.data(), row.x.size());
      // Unused lanes weigh nothing, but need a label that the loss takes.
      if (lane == 0) panel.fields.lanes(tile, kY) = row.y;
      panel.fields(panel.terms, kY) = row.y;
      panel.fields(panel.terms, kOffset) = row.offset;
      panel.fields(panel.terms, kWeight) = row.weight / chance;
    }
    panel.fields(panel.terms++, kExclusion) = 1 - chance;
    panel.anchored = false;
    ++size_;
  }

  /// Adds the terms' gradient at `theta` to `out`.
  template <class Model>
  void add_gradient(const Model& model, const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    const Parameters& parameters = Access::parameters(model);
    sum_panels(parameters, theta, out, [&](const Panel& panel) {
      for (Eigen::Index tile = 0; tile < panel.tiles(); ++tile) {
        const PredictorLanes slopes = view(parameters, panel, tile, slopes_);
        find_slopes(model.loss(), view(parameters, panel, tile, z_), panel.fields.lanes(tile, kY), slopes);
        const Lanes weights = panel.fields.lanes(tile, kWeight);
        for (Eigen::Index i = 0; i < slopes.all(); ++i) slopes.at(i) = weighed(weights, slopes.at(i));
      }
    });
  }

  template <class Model>
  double energy(const Model& model, const Eigen::VectorXd& theta) {
    const Parameters& parameters = Access::parameters(model);
    Lanes sum = Lanes::Zero();
    each_panel(parameters, theta, [&](const Panel& panel) {
      for (Eigen::Index tile = 0; tile < panel.tiles(); ++tile) {
        const Lanes values =
            find_values(model.loss(), view(parameters, panel, tile, z_), panel.fields.lanes(tile, kY));
        sum += weighed(panel.fields.lanes(tile, kWeight), values);
      }
    });
    return sum.sum();
  }

  /// As `add_gradient`, less the gradient's first-order expansion about `anchor`, which is taken over the
  /// share `close` of the way. Returns the variance that the terms show for their summed energy.
  template <class Model>
  double add_residual(const Model& model, const Eigen::VectorXd& anchor, double close,
                      const Eigen::VectorXd& theta, Eigen::VectorXd& out) {
    Lanes variance = Lanes::Zero();
    sum_panels(Access::parameters(model), theta, out, [&](Panel& panel) {
      expand(model, panel, anchor, close, [&](Eigen::Index tile, const Expanded& at) {
        const PredictorLanes slopes = view(Access::parameters(model), panel, tile, slopes_);
        find_slopes(model.loss(), at.z, panel.fields.lanes(tile, kY), slopes);
        Lanes work = Lanes::Zero();
        for (Eigen::Index i = 0; i < slopes.all(); ++i) {
          slopes.at(i) =
              weighed(panel.fields.lanes(tile, kWeight), slopes.at(i) - at.slopes.at(i) - at.change.at(i));
          work += slopes.at(i) * (at.z.at(i) - at.anchor.at(i));
        }
        variance += panel.fields.lanes(tile, kExclusion) * (work * (1.0 / 3)).square();  // Exact for a cubic.
      });
    });
    return variance.sum();
  }

  /// The energy of which that is the gradient, with the penalty for its variance; see `OracleCache::rise`.
  template <class Model>
  EnergySum residual_energy(const Model& model, const Eigen::VectorXd& anchor, double close,
                            const Eigen::VectorXd& theta) {
    Lanes sum = Lanes::Zero();
    Lanes size = Lanes::Zero();
    each_panel(Access::parameters(model), theta, [&](Panel& panel) {
      expand(model, panel, anchor, close, [&](Eigen::Index tile, const Expanded& at) {
        const auto field = [&](Field name) -> const Lanes& { return panel.fields.lanes(tile, name); };
        Lanes residual = find_values(model.loss(), at.z, field(kY)) - field(kAnchorValue);
        for (Eigen::Index i = 0; i < at.z.all(); ++i)
          residual -= (at.slopes.at(i) + 0.5 * at.change.at(i)) * (at.z.at(i) - at.anchor.at(i));
        residual = weighed(field(kWeight), residual);
        sum += residual + 0.5 * weighed(field(kExclusion), residual.square());
        size += weighed(field(kWeight), field(kAnchorValue).abs());
      });
    });
    return {sum.sum(), size.sum()};
  }

 private:
  static constexpr Eigen::Index kPanelTiles = 4;  // What `Tiles` multiplies at once.
  static constexpr Eigen::Index kPanelTerms = kPanelTiles * kLanes;

  enum Field : Eigen::Index { kY, kOffset, kWeight, kExclusion, kAnchorValue, kFields };

  /// Terms with as many alternatives each. A tile of terms has a tile of `x` for each alternative.
  struct Panel {
    Eigen::Index terms = 0;
    Eigen::Index alternatives = 1;
    Tiles x, fields;
    Eigen::VectorXd anchor_z, anchor_slopes;
    bool anchored = false;

    [[nodiscard]] Eigen::Index tiles() const { return padded(terms) / kLanes; }
    /// The numbers that one set of coefficients gives.
    [[nodiscard]] Eigen::Index products() const { return alternatives * kPanelTerms; }
  };

  SAGALD_SHARED Panel& open_panel(Eigen::Index alternatives, Eigen::Index features) {
    const auto fits = [&](std::size_t index) { return panels_[index].alternatives == alternatives; };
    auto open = std::find_if(open_.begin(), open_.end(), fits);
    if (open != open_.end() && panels_[*open].terms < kPanelTerms) return panels_[*open];
    if (used_ == panels_.size()) panels_.emplace_back();
    Panel& panel = panels_[used_];
    panel.terms = 0;
    panel.alternatives = alternatives;
    panel.x.reset(panel.products(), features);
    panel.fields.reset(kPanelTerms, kFields);
    row_.resize(features);
    if (open == open_.end()) open = open_.emplace(open);
    *open = used_++;
    return panel;
  }

  /// A panel's space holds the products of each set of coefficients, then each tile's shared parameters.
  static void make_room(const Parameters& parameters, const Panel& panel, Eigen::VectorXd& space) {
    const PredictorLayout& layout = parameters.layout();
    const Eigen::Index size = layout.linear * panel.products() + layout.shared * kPanelTerms;
    if (space.size() < size) space.resize(size);
  }

  static PredictorLanes view(const Parameters& parameters, const Panel& panel, Eigen::Index tile,
                             Eigen::VectorXd& space) {
    const PredictorLayout& layout = parameters.layout();
    return {space.data() + tile * panel.alternatives * kLanes, layout.linear * panel.alternatives,
            panel.alternatives > 1 ? kLanes : kPanelTerms,
            space.data() + layout.linear * panel.products() + tile * layout.shared * kLanes, layout.shared};
  }

  SAGALD_SHARED static void project(const Parameters& parameters, const Panel& panel,
                                    const Eigen::VectorXd& theta, Eigen::VectorXd& space) {
    make_room(parameters, panel, space);
    for (Eigen::Index i = 0; i < parameters.layout().linear; ++i) {
      panel.x.times(theta.data() + i * parameters.features(), space.data() + i * panel.products(), 0,
                    panel.tiles() * panel.alternatives);
    }
    for (Eigen::Index tile = 0; tile < panel.tiles(); ++tile) {
      const PredictorLanes z = view(parameters, panel, tile, space);
      z.linear_at(0) += panel.fields.lanes(tile, kOffset);
      parameters.share(theta.data(), z);
    }
  }

  /// An unused lane's numbers may be infinite.
  SAGALD_INLINE static Lanes weighed(const Lanes& weights, const Lanes& numbers) {
    return Lanes::Zero().if_less(weights, weights * numbers, 0.0);
  }

  /// A tile's predictors; those at the anchor, with their slopes; and the slopes' change, to first order.
  struct Expanded {
    PredictorLanes z, anchor, slopes, change;
  };

  /// Calls `action(tile, expanded)` for the panel whose predictors are in `z_`.
  template <class Model, class Action>
  void expand(const Model& model, Panel& panel, const Eigen::VectorXd& anchor, double close,
              const Action& action) {
    const Parameters& parameters = Access::parameters(model);
    if (!panel.anchored) project(parameters, panel, anchor, panel.anchor_z);
    for (Eigen::VectorXd* space : {&panel.anchor_slopes, &close_z_, &change_})
      make_room(parameters, panel, *space);
    for (Eigen::Index tile = 0; tile < panel.tiles(); ++tile) {
      const auto in = [&](Eigen::VectorXd& space) { return view(parameters, panel, tile, space); };
      const Expanded at{in(z_), in(panel.anchor_z), in(panel.anchor_slopes), in(change_)};
      const PredictorLanes close_z = in(close_z_);
      const Lanes& y = panel.fields.lanes(tile, kY);
      if (!panel.anchored) {
        find_slopes(model.loss(), at.anchor, y, at.slopes);
        panel.fields.lanes(tile, kAnchorValue) = find_values(model.loss(), at.anchor, y);
      }
      for (Eigen::Index i = 0; i < at.z.all(); ++i)
        close_z.at(i) = at.anchor.at(i) + close * (at.z.at(i) - at.anchor.at(i));
      find_slopes(model.loss(), close_z, y, at.change);
      for (Eigen::Index i = 0; i < at.z.all(); ++i)
        at.change.at(i) = (at.change.at(i) - at.slopes.at(i)) * (1 / close);
      action(tile, at);
    }
    panel.anchored = true;
  }

  /// Calls `action(panel)` with its predictors in `z_`.
  template <class Action>
  void each_panel(const Parameters& parameters, const Eigen::VectorXd& theta, const Action& action) {
    for (std::size_t index = 0; index < used_; ++index) {
      project(parameters, panels_[index], theta, z_);
      action(panels_[index]);
    }
  }

  /// For each panel, `find(panel)` leaves its weighted slopes in `slopes_`.
  template <class Find>
  void sum_panels(const Parameters& parameters, const Eigen::VectorXd& theta, Eigen::VectorXd& out,
                  const Find& find) {
    if (size_ == 0) return;
    set_zero(partial_, kLanes * out.size());
    each_panel(parameters, theta, [&](Panel& panel) {
      make_room(parameters, panel, slopes_);
      find(panel);
      pull(parameters, panel);
    });
    for (Eigen::Index j = 0; j < out.size(); ++j) out[j] += lanes_at(partial_.data() + j * kLanes).sum();
  }

  SAGALD_SHARED void pull(const Parameters& parameters, const Panel& panel) {
    for (Eigen::Index i = 0; i < parameters.layout().linear; ++i) {
      panel.x.add_transposed(slopes_.data() + i * panel.products(),
                             partial_.data() + i * parameters.features() * kLanes, 0,
                             panel.tiles() * panel.alternatives);
    }
    for (Eigen::Index tile = 0; tile < panel.tiles(); ++tile) {
      const PredictorLanes slopes = view(parameters, panel, tile, slopes_);
      for (Eigen::Index j = 0; j < slopes.shared_size; ++j)
        lanes_at(partial_.data() + (parameters.first_shared() + j) * kLanes) += slopes.shared_at(j);
    }
  }

  std::vector<Panel> panels_;
  std::vector<std::size_t> open_;  // For each number of alternatives, the panel that takes the next term.
  std::size_t used_ = 0;
  std::size_t size_ = 0;

  Eigen::VectorXd row_, z_, slopes_, close_z_, change_, partial_;
};

}  // namespace sagald::detail
