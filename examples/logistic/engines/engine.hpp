#pragma once

#include <cstddef>
#include <cstdint>
#include <iosfwd>
#include <memory>
#include <sagald/statistics.hpp>
#include <string>
#include <vector>

#include "model/likelihood.hpp"

// The library's samplers behind one interface, so that each is compiled once. All is in their own
// coordinates.
namespace logistic {

struct GroupPrior {
  double sd = 1;  ///< Of the coefficients, or if it is learned of their half-normal scale.
  bool learned = false;
};

/// What a sampler is made from. A dense one has a single group.
struct Blueprint {
  Likelihood likelihood{Family::logistic, 2};
  bool paper = false;
  bool sparse = false;
  std::uint64_t seed = 0;
  std::size_t size = 1;
  std::vector<GroupPrior> groups = {GroupPrior{}};
  double hyperprior = 1;          ///< The scale of the half-normal prior on sigma or the dispersion.
  std::vector<double> precision;  ///< The prior's, if its coefficients are not independent.
};

class Chain {
 public:
  virtual ~Chain() = default;

  /// Writes a draw in the order of a `Design`. A coefficient that no row has is NaN.
  virtual void draw(double* out) = 0;
  [[nodiscard]] virtual const sagald::Statistics& statistics() const = 0;
};

class Engine : public Chain {
 public:
  /// `groups` has the group of every coefficient, new ones last. A dense sampler gives these the prior's
  /// `sd`.
  virtual void grow(const std::vector<std::uint32_t>& groups, double sd) = 0;
  virtual void add(const Row& row) = 0;
  virtual void forget(double factor) = 0;
  virtual void keep_last(std::size_t rows) = 0;

  /// Like `draw`, for each row of a stream: a sparse sampler writes only the coefficients outside the learned
  /// groups, which costs no pass over the rows.
  virtual void draw_quickly(double* out) { draw(out); }

  /// A copy with a seed of its own; an `offline` one starts cold, with the default policy.
  [[nodiscard]] virtual std::unique_ptr<Chain> chain(std::uint64_t seed, bool offline) const = 0;

  [[nodiscard]] virtual Likelihood likelihood() const = 0;
  [[nodiscard]] virtual std::size_t learned_groups() const = 0;
  virtual void save(std::ostream& out, const std::string& note) const = 0;
  virtual std::string load(const std::string& path) = 0;
};

std::unique_ptr<Engine> make_dense_engine(const Blueprint& blueprint);
std::unique_ptr<Engine> make_sparse_engine(const Blueprint& blueprint);
std::unique_ptr<Engine> make_vector_engine(const Blueprint& blueprint);

inline std::unique_ptr<Engine> make_engine(const Blueprint& blueprint) {
  if (!traits_of(blueprint.likelihood.family).has_sparse_form) return make_vector_engine(blueprint);
  return blueprint.sparse ? make_sparse_engine(blueprint) : make_dense_engine(blueprint);
}

}  // namespace logistic
