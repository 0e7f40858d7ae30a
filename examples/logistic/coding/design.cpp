#include "coding/design.hpp"

#include <algorithm>
#include <numeric>

#include "coding/coder.hpp"
#include "coding/gram.hpp"
#include "coding/scaling.hpp"
#include "coding/survey.hpp"

namespace logistic {
namespace {

/// Beyond this, the dense sampler's matrices cost more than the sparse one's slower mixing.
constexpr std::size_t kMostDense = 2000;

bool has_many_levels(const Coding& coding, std::size_t j) {
  if (coding.coefficients[j].term == kNone) return false;
  const Term& term = coding.terms[coding.coefficients[j].term];
  return coding.variables[term.first].levels.size() > kManyLevels ||
         (term.second != kNone && coding.variables[term.second].levels.size() > kManyLevels);
}

/// `entries` counts the values of all rows that are not 0.
bool suits_sparse_model(const Coding& coding, double rows, double entries) {
  if (coding.groups() > 0 || coding.coefficients.size() > kMostDense) return true;
  const auto size = static_cast<double>(coding.coefficients.size());
  constexpr double kDensest = 0.2;  // Fuller columns are often correlated, which slows the sparse sampler.
  if (size <= kManyLevels || entries > kDensest * rows * size) return false;
  // Rough microseconds for a whole run, fitted to tables of 10,000 to a million rows; only their ratio
  // counts.
  constexpr double kSparseEntry = 15;
  constexpr double kDenseDraws = 1.2;
  constexpr double kDenseRow = 6e-4;
  constexpr double kMostDenseNumbers = 1e8;  // Near a gigabyte.
  return rows * size > kMostDenseNumbers ||
         kSparseEntry * entries < size * size * (kDenseDraws * size + kDenseRow * rows);
}

/// Applies `action` to each row in the basis.
template <class Action>
void for_each_rebased(Coder& coder, std::size_t first, std::size_t end, const Basis& basis,
                      const Action& action) {
  Rebaser rebase(basis);
  Faults found_earlier;
  coder.for_each_row(first, end, found_earlier, [&](const Row& row) { action(rebase(basis, row)); });
}

/// Warns of columns that the data cannot tell apart, and of effects that the prior would erase. The design
/// has its standard basis.
void inspect_columns(const Design& design, Coder& coder, std::size_t count, double mean_label) {
  const Coding& coding = design.coding;
  constexpr std::size_t kMostInspected = 500;  // The cost is cubic.
  std::vector<std::size_t> chosen = coding.in_order(false);
  if (chosen.size() > kMostInspected) {
    chosen.erase(std::remove_if(chosen.begin(), chosen.end(),
                                [&](std::size_t j) { return has_many_levels(coding, j); }),
                 chosen.end());
    chosen.resize(std::min(chosen.size(), kMostInspected));
  }
  Gram gram(coding, chosen);
  const double precision = 1 / (design.basis.unit * design.basis.unit);
  const double share = coding.intercept && mean_label > 0 && mean_label < 1 ? mean_label : 0.5;
  const auto add = [&](const Row& row) {
    if (coding.family == Family::logistic) {
      gram.add(row, row.mass() * share * (1 - share), row.mass() * (row.mean_label() - share));
    } else if (coding.family == Family::poisson) {
      const double mean = coding.intercept ? std::exp(row.offset) : mean_label + 0.5;
      gram.add(row, row.weight * mean, row.weight * (row.y - mean));
    } else {
      gram.add(row, row.weight * precision, row.weight * precision * (row.y - row.offset));
    }
  };
  // Most large tables show early that all is well.
  constexpr std::size_t kFirstLook = 20000;
  constexpr double kPinned = 0.1;  // An effect must then be 200 sds for the default prior to matter.
  for (std::size_t first = 0, end = 0; first < count; first = end) {
    if (first > 0 && gram.pins_down(kPinned * design.basis.unit * std::min(1.0, design.prior_scale))) return;
    end = std::min(count, std::max(kFirstLook, 2 * first));
    for_each_rebased(coder, first, end, design.basis, add);
  }
  gram.warn_of_aliases();
  if (!design.prior_sd && !design.forgets()) gram.warn_of_overriding(design.prior_scale, design.basis.unit);
}

/// The paper's step size assumes that the prior and the average row have a curvature of about 1 at most, in
/// every direction. This makes it so.
void whiten(Design& design, Coder& coder, std::size_t count) {
  const std::size_t size = design.coding.coefficients.size();
  if (size > kMostDense) {
    throw Failure("--method paper takes at most " + counted(kMostDense, "coefficient") + ", and here are " +
                  std::to_string(size) + "; use --method auto");
  }
  std::vector<std::size_t> all(size);
  std::iota(all.begin(), all.end(), 0);
  Gram gram(design.coding, all);
  double rows = 0;
  for_each_rebased(coder, 0, count, design.basis, [&](const Row& row) {
    gram.add(row, row.mass(), 0);
    ++rows;
  });
  std::vector<double> curvature = whitened_precision(design);
  for (std::size_t i = 0; i < curvature.size(); ++i) curvature[i] += gram.lower()[i] / rows;
  const Factor factor(curvature, size);
  for (std::size_t j = 0; j < size; ++j) {
    if (factor.depends(j))
      throw Failure("the columns are too nearly collinear for --method paper; use --method auto");
    const std::vector<double> column = factor.whitener(j);
    design.basis.whitening.insert(design.basis.whitening.end(), column.begin(), column.end());
  }
  design.basis.whitened = size;
}

}  // namespace

std::vector<double> whitened_precision(const Design& design) {
  const std::size_t size = design.coding.coefficients.size();
  Basis basis = design.basis;
  if (!design.prior_sd) {
    basis.centre.assign(size, 0);
    basis.scale.assign(size, 1);
  }
  const std::vector<std::size_t> all = design.coding.in_order(false);
  std::vector<double> root(size * size);
  for (std::size_t j = 0; j < size; ++j) {
    root[j * size + j] = 1 / design.fixed_sd();
    basis.to_original(&root[j * size], all);
  }
  std::vector<double> precision(size * size);
  for (std::size_t i = 0; i < precision.size(); ++i) {
    const double* column = &root[i / size * size];
    precision[i] = std::inner_product(column, column + size, &root[i % size * size], 0.0);
  }
  return precision;
}

RowsSeen work_out(Design& design, const Table& table, std::size_t count, const Settings& settings,
                  bool complete, Faults faults) {
  try {
    design.coding = survey(table, count, settings, complete, faults);
  } catch (const NoRows&) {
    throw;
  } catch (const Failure& failure) {
    faults.add(failure.what());
    faults.throw_if_any();
  }
  Coder coder(design.coding, table, settings.strict);
  Scaling scaling(design.coding);
  double entries = 0;
  coder.for_each_row(0, count, faults, [&](const Row& row) {
    scaling.add(row);
    entries += static_cast<double>(row.x.size());
  });
  faults.throw_if_any();

  design.basis = scaling.finish(complete);
  design.spread = design.basis.scale;
  design.sparse = design.method != "paper" &&
                  suits_sparse_model(design.coding, static_cast<double>(scaling.rows()), entries);
  if (complete) inspect_columns(design, coder, count, scaling.labels().mean());
  if (design.method == "paper") {
    whiten(design, coder, count);
  } else if (design.prior_sd) {
    design.basis.centre.assign(design.spread.size(), 0);
    design.basis.scale.assign(design.spread.size(), 1);
    design.basis.shift = 0;
  }
  return {scaling.rows(), {}};
}

RowsSeen extend(Design& design, const Table& table, std::size_t first, std::size_t end,
                const Settings& settings, Faults faults) {
  adapt(design.coding, table, end, settings, Purpose::fit, faults);
  faults.throw_if_any();
  RowsSeen seen;
  Coder(design.coding, table, settings.strict).for_each_row(first, end, faults, [&](const Row& row) {
    design.cover(row);
    seen.fingerprints.push_back(design.fingerprint(row));
  });
  faults.throw_if_any();
  seen.count = seen.fingerprints.size();
  return seen;
}

}  // namespace logistic
