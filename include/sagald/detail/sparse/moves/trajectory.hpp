#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <sagald/detail/sparse/pass.hpp>
#include <sagald/detail/sparse/state.hpp>
#include <vector>

namespace sagald::detail::sparse {

/// Hamiltonian Monte Carlo on all coefficients and scales, with each coefficient in the sds of its Gaussian
/// fit, as the carry has it. Where ids have a row or two, a scale and all other coefficients lie on a curved
/// ridge, which sweeps cross and this follows. It is never spread over calls.
template <class = Lazy>
class BasicTrajectory {
 public:
  [[nodiscard]] double cost(const Design& design) const {
    return static_cast<double>(
        (steps() + kStepsAtTheEnds) *
        (design.nonzeros() + kVisitsARow * design.size() + kVisitsAnId * design.ids()));
  }

  template <class Loss>
  void move(const Target<Loss>& target, State& state) {
    // No period is then hit twice, and short steps reach a tail where long ones are refused.
    const double step = step_ * (0.5 + target.random.uniform());
    points_.resize(target.design.ids());
    start(target, state);
    Lanes cost = -energy(target);
    for (std::size_t i = 0; i <= steps(); ++i) {
      pull_rows(target);
      const bool last = i == steps();
      leap(target, state, i == 0 || last ? step / 2 : step, last ? 0 : step, cost);
    }
    cost += energy(target);
    const Lanes accepted = cost.if_less(target.random.exponentials(), 1.0, 0.0);
    finish(target, accepted);
    points_ = std::vector<Point>();
    step_ = std::clamp(step_ * std::exp(kGain * (accepted.mean() - kAcceptance)), kLeastStep, 1.0);
  }

  template <class Archive>
  void archive_state(Archive& archive) {
    archive(step_);
    archive.require(step_ >= kLeastStep && step_ <= 1, "step size");
  }

 private:
  static constexpr std::size_t kTile = 32;
  static constexpr double kDuration = 6;  // A ridge is several of its widths long.
  static constexpr double kUnitAStride =
      0.75;  // A scale's unit of length. A carry's stride is a few of its sds.
  static constexpr double kMostSteps = 48;
  static constexpr std::size_t kStepsAtTheEnds = 4;  // What the two energies and the new predictors cost.
  static constexpr double kAcceptance = 0.8;
  // One lane's one test then changes the step by a few parts in a hundred.
  static constexpr double kGain = 0.3;
  static constexpr double kLeastStep = 0.01;
  static constexpr double kDivergent = 100;  // A momentum, which is a standard normal while all is well.
  static constexpr std::size_t kVisitsARow = 4;
  static constexpr std::size_t kVisitsAnId = 5;

  /// A coefficient or a scale. A scale's place is signed, since all is even in it.
  struct Point {
    Lanes start;
    Lanes place;
    Lanes momentum;
    Lanes slope;  ///< Of the rows' loss, in the coefficient.
    Lanes root;   ///< The fit's sd over the prior's.
    Site site;
  };

  [[nodiscard]] std::size_t steps() const {
    return static_cast<std::size_t>(std::min(kDuration / step_, kMostSteps));
  }

  [[nodiscard]] Lanes scale_of(const GroupRecord& group) const {
    return group.learned() ? points_[group.scale_id].place : Lanes(group.scale);
  }

  template <class Loss>
  void start(const Target<Loss>& target, const State& state) {
    for (std::uint32_t g = 0; g < target.design.groups().size(); ++g) {
      const GroupRecord& group = target.design.groups()[g];
      const Lanes s = state.chains.scale(g);
      if (group.learned()) points_[group.scale_id] = {s, s, target.random.normals(), 0.0, 1.0, {0.0, 0.0}};
      for (const Id id : group.members) {
        const Site fit = state.ledger[id].others_site();
        const Site site{target.gain() * fit.pull, target.gain() * fit.curvature};
        const Lanes root = (1.0 + site.curvature * s.square()).sqrt().inverse();
        const Lanes& value = state.chains.value(id);
        points_[id] = {value, value / (s * root) - s * root * site.pull, target.random.normals(), 0.0, root,
                       site};
      }
    }
  }

  /// Potential and kinetic.
  template <class Loss>
  Lanes energy(const Target<Loss>& target) const {
    const Design& design = target.design;
    Lanes rows = 0.0;
    for (RowNumber k = design.first(); k < design.end(); ++k) {
      const Lanes values = loss_values(target.loss, target.chains.predict(design, k), design.label(k).y);
      refuse_nan<Loss>(values);
      rows += design.weight(k) * values;
    }
    Lanes twice = 0.0;
    for (const GroupRecord& group : design.groups()) {
      const Lanes precision = scale_of(group).square().inverse();
      if (group.learned())
        twice += (scale_of(group) / group.scale).square() + points_[group.scale_id].momentum.square();
      for (const Id id : group.members)
        twice += target.chains.value(id).square() * precision + points_[id].momentum.square() -
                 2.0 * points_[id].root.log();
    }
    return target.gain() * rows + 0.5 * twice;
  }

  template <class Loss>
  SAGALD_KERNEL void pull_rows(const Target<Loss>& target) {
    const Design& design = target.design;
    // Three short loops overlap their rows better than one long one.
    std::array<Lanes, kTile> values;
    for (RowNumber first = design.first(); first < design.end(); first += kTile) {
      const auto count = static_cast<std::size_t>(std::min<RowNumber>(kTile, design.end() - first));
      for (std::size_t i = 0; i < count; ++i) values[i] = target.chains.sum_cells(design, first + i);
      const auto labels = design.labels();
      for (std::size_t i = 0; i < count; ++i) {
        values[i] = labels[first + i].weight * loss_slopes(target.loss, values[i], labels[first + i].y);
        refuse_nan<Loss>(values[i]);
      }
      for (std::size_t i = 0; i < count; ++i) {
        for (const Cell& cell : design.cells(first + i)) points_[cell.id].slope += cell.value * values[i];
      }
    }
    target.statistics.gradient_calls += design.size() * kLanes;
  }

  /// A kick, then a drift. Each place's own normal energy is integrated exactly, as a rotation (Shahbaba,
  /// Lan, Johnson and Neal, 2014), so that many rare ids do not shorten the step. With u the coefficient over
  /// its scale s, u = root (root s pull + place).
  template <class Loss>
  SAGALD_KERNEL void leap(const Target<Loss>& target, State& state, double kick, double drift, Lanes& cost) {
    const Lanes gain = target.design.fade() * target.gain();
    Lanes diverged = 0.0;
    const auto kicked = [&](const Point& point, const Lanes& slope) {
      const Lanes momentum = point.momentum - kick * slope;
      diverged += momentum.abs().if_less(kDivergent, 0.0, 1.0);
      return momentum.abs().if_less(kDivergent, momentum, 0.0);
    };
    const double cosine = std::cos(drift);
    const double sine = std::sin(drift);
    for (std::uint32_t g = 0; g < target.design.groups().size(); ++g) {
      const GroupRecord& group = target.design.groups()[g];
      Lanes s = scale_of(group);
      Lanes by_scale = s / (group.scale * group.scale);
      for (const Id id : group.members) {
        Point& point = points_[id];
        const Site& site = point.site;
        const Lanes slope = gain * point.slope;
        const Lanes share = point.root.square();
        const Lanes u = share * s * site.pull + point.root * point.place;
        const Lanes by_u = u + s * slope;
        const Lanes fall = site.curvature * s * share;  // That of log `root`, in s.
        by_scale += by_u * (share * site.pull * (1.0 - fall * s) - fall * u) + slope * u + fall;
        const Lanes momentum = kicked(point, by_u * point.root - point.place);
        point.momentum = cosine * momentum - sine * point.place;
        point.place = cosine * point.place + sine * momentum;
        point.slope = 0.0;
      }
      if (group.learned()) {
        Point& point = points_[group.scale_id];
        const double unit = kUnitAStride * state.strides[g] * group.scale;
        point.momentum = kicked(point, unit * by_scale);
        point.place += drift * unit * point.momentum;
      }
      s = scale_of(group);
      for (const Id id : group.members) {
        Point& point = points_[id];
        const Site& site = point.site;
        if (group.learned()) point.root = (1.0 + site.curvature * s.square()).sqrt().inverse();
        state.chains.value(id) = s * point.root * (point.root * s * site.pull + point.place);
      }
    }
    cost = diverged.if_less(0.5, cost, HUGE_VAL);
  }

  template <class Loss>
  void finish(const Target<Loss>& target, const Lanes& accepted) {
    const Design& design = target.design;
    for (std::uint32_t g = 0; g < design.groups().size(); ++g) {
      const GroupRecord& group = design.groups()[g];
      for (const Id id : group.members)
        target.chains.value(id) = accepted.if_less(0.5, points_[id].start, target.chains.value(id));
      if (group.learned())
        target.chains.set_scale(design, g,
                                accepted.if_less(0.5, points_[group.scale_id].start, scale_of(group).abs()));
    }
    target.refresh(design.first(), design.end());
  }

  double step_ = 0.5;
  std::vector<Point> points_;  ///< By id. They last no longer than a call.
};

using Trajectory = BasicTrajectory<>;

}  // namespace sagald::detail::sparse
