#pragma once

#include <sagald/detail/base/hide_macros.hpp>

#include <Eigen/Core>
#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <future>
#include <sagald/detail/base/random.hpp>
#include <sagald/detail/base/validate.hpp>
#include <sagald/statistics.hpp>
#include <thread>
#include <vector>

namespace sagald {

/// Runs `chains` copies of `sampler`, each with its own seed, and returns each one's `draws` draws, one a
/// column. The result depends on the sampler and its seed, never on `threads` (0: one for each core).
/// `statistics`, if given, receives each copy's final statistics, and with them its health.
template <class Sampler>
std::vector<Eigen::MatrixXd> run_chains(const Sampler& sampler, std::size_t chains, Eigen::Index draws,
                                        std::size_t threads = 0,
                                        std::vector<Statistics>* statistics = nullptr) {
  detail::require(chains > 0, "chains", 0, "be at least 1");
  if (threads == 0) threads = std::max(1U, std::thread::hardware_concurrency());

  std::vector<std::uint64_t> seeds(chains);
  std::uint64_t counter = sampler.options().seed;
  for (std::uint64_t& seed : seeds) seed = detail::next_seed(counter);

  std::vector<Eigen::MatrixXd> results(chains);
  std::vector<Statistics> reports(chains);
  std::atomic<std::size_t> next{0};
  const auto work = [&] {
    for (std::size_t chain = next++; chain < chains; chain = next++) {
      Sampler copy = sampler;
      copy.reseed(seeds[chain]);
      results[chain] = copy.draws(draws);
      reports[chain] = copy.statistics();
    }
  };

  // A future waits in its destructor and carries exceptions, so no thread outlives a failure.
  std::vector<std::future<void>> workers;
  for (std::size_t i = 1; i < std::min(threads, chains); ++i) {
    workers.push_back(std::async(std::launch::async, work));
  }
  work();
  for (std::future<void>& worker : workers) worker.get();
  if (statistics != nullptr) *statistics = reports;
  return results;
}

}  // namespace sagald

#include <sagald/detail/base/restore_macros.hpp>
