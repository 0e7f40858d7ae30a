#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <sagald/contract.hpp>
#include <sagald/detail/chain.hpp>
#include <sagald/detail/energy/noise/cache.hpp>
#include <sagald/policy/regression_auto.hpp>
#include <type_traits>

namespace sagald {

/// The default policy: `RegressionAuto` for a regression, `SparseAuto` for a sparse one, `OracleAuto` for any
/// other model.
struct Auto {};

namespace detail {

/// What `Auto` means for a model. For any but a dense regression, include <sagald/policy/auto.hpp>.
template <class Model, class Enable = void>
struct DefaultPolicy;

template <class Model>
struct DefaultPolicy<Model, std::enable_if_t<kIsRegression<Model>>> {
  using Type = std::conditional_t<kExtraEntries<Model> == 0, RegressionAuto, NoiseAuto>;
};

template <class Model, class Chosen>
using ResolvedPolicy =
    std::conditional_t<std::is_same_v<Chosen, Auto>, typename DefaultPolicy<Model>::Type, Chosen>;

template <class Model, class Chosen>
using ChainFor = Chain<Model, ResolvedPolicy<Model, Chosen>>;

template <class Model, class Chosen>
ResolvedPolicy<Model, Chosen> resolve([[maybe_unused]] Chosen policy) {
  if constexpr (std::is_same_v<Chosen, Auto>) {
    return {};
  } else {
    return policy;
  }
}

}  // namespace detail
}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
