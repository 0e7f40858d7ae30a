#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <sagald/check_model.hpp>
#include <sagald/checkpoint.hpp>
#include <sagald/diagnostics/marginal_accuracy.hpp>
#include <sagald/diagnostics/summary.hpp>
#include <sagald/errors.hpp>
#include <sagald/models/predict.hpp>
#include <sagald/models/regression.hpp>
#include <sagald/models/sparse_regression.hpp>
#include <sagald/models/vector_predict.hpp>
#include <sagald/models/vector_regression.hpp>
#include <sagald/offline_tempered.hpp>
#include <sagald/online_saga_ld.hpp>
#include <sagald/options.hpp>
#include <sagald/policy/paper.hpp>
#include <sagald/run_chains.hpp>
#include <sagald/saga_ld.hpp>
#include <sagald/statistics.hpp>

#include <sagald/detail/base/restore_macros.hpp>
