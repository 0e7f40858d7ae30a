#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <sagald/policy/dense_auto.hpp>
#include <sagald/policy/oracle_auto.hpp>
#include <sagald/policy/sparse_auto.hpp>

// `Auto`, for every kind of model.
namespace sagald {

template <class Loss>
class SparseRegression;

namespace detail {

template <class Model>
struct DefaultPolicy<Model, void> {
  using Type = OracleAuto;
};

template <class Loss>
struct DefaultPolicy<SparseRegression<Loss>, void> {
  using Type = SparseAuto;
};

}  // namespace detail
}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
