#include "coding/design.hpp"

#include <algorithm>
#include <numeric>

#include "checking/checks.hpp"
#include "coding/coder.hpp"
#include "coding/gram.hpp"
#include "coding/scaling.hpp"
#include "coding/survey.hpp"

namespace logistic {
namespace {

/// Beyond this, the dense sampler's matrices cost more than the sparse one's slower mixing.
constexpr std::size_t kMostDense = 2000;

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

void check_size(const Design& design) {
  const std::size_t size = design.quantities();
  if (design.coding.traits().has_sparse_form || size <= kMostDense) return;
  throw Failure("--family " + std::string(design.coding.traits().name) + " takes at most " +
                counted(kMostDense, "parameter") + ", and here are " + std::to_string(size) +
                "; leave columns with many levels out with --ignore");
}

/// Settles what the coder itself needs from all rows: the mean weight, and the centres of the groups' slopes.
void find_units(Coding& coding, const Table& table, std::size_t count, bool complete) {
  struct Slope {
    Term* term;
    Moments values{};
    Range range{};
  };
  std::vector<Slope> slopes;
  for (Term& term : coding.terms) {
    if (coding.slope_variable(term) != kNone) slopes.push_back({&term});
  }
  if (slopes.empty() && !coding.relative_weights) return;
  Coding scratch = coding;
  Coder coder(scratch, table, false);
  Moments weights;
  Faults found_later;
  coder.for_each_row(0, count, found_later, [&](const Row& row) {
    weights.add(coding.shares ? row.trials : row.weight, 1);
    for (auto& [term, values, range] : slopes) {
      const double value = coder.value(coding.slope_variable(*term));
      values.add(value, row.mass());
      range.add(value);
    }
  });
  if (coding.relative_weights && weights.weight > 0) coding.weight_unit = weights.mean();
  // A level's slope and intercept are independent at 0. From so far away, the slope would only act as a
  // second intercept.
  constexpr double kFarInRanges = 2;
  for (const auto& [term, values, range] : slopes) {
    const auto [low, high] = range;
    if (!(high > low) || std::max(low, -high) <= kFarInRanges * (high - low)) continue;
    const double step = std::pow(10, std::floor(std::log10(high - low)) - 2);
    term->centre = std::round(values.mean() / step) * step;
    if (!complete) continue;
    console.note("column " + shown(coding.variables[coding.slope_variable(*term)].name) +
                 " lies far from 0, so it is centred on " + formatted("%.15g", term->centre) +
                 " in the slopes " + shown(coding.term_name(*term)) +
                 "; the levels' own coefficients are their effects at that value");
  }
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
  Rebaser rebase(design.basis);
  Faults found_earlier;
  coder.for_each_row(0, count, found_earlier, [&](const Row& row) {
    gram.add(rebase(design.basis, row), row.mass(), 0);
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
  find_units(design.coding, table, count, complete);
  Coder coder(design.coding, table, settings.strict);
  Scaling scaling(design.coding);
  Census census(design.coding);
  double entries = 0;
  coder.for_each_row(0, count, faults, [&](const Row& row) {
    scaling.add(row);
    census.add(row);
    entries += static_cast<double>(row.x.size());
  });
  faults.throw_if_any();
  if (scaling.rows() == 0)
    throw NoRows(table.file() + ": no row is left, for each has a weight or an exposure of 0");
  check_size(design);

  design.basis = scaling.finish(complete);
  design.spread = design.basis.scale;
  design.sparse = design.method != "paper" && design.coding.traits().has_sparse_form &&
                  suits_sparse_model(design.coding, static_cast<double>(scaling.rows()), entries);
  if (complete) check_rows(design, census, coder, count);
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
  design.coding.label_weights = design.coding.label_weights || table.label_weights;
  adapt(design.coding, table, end, settings, Purpose::fit, faults);
  faults.throw_if_any();
  RowsSeen seen;
  Coder(design.coding, table, settings.strict).for_each_row(first, end, faults, [&](const Row& row) {
    design.cover(row);
    seen.fingerprints.push_back(design.fingerprint(row));
  });
  faults.throw_if_any();
  check_size(design);
  seen.count = seen.fingerprints.size();
  return seen;
}

}  // namespace logistic
