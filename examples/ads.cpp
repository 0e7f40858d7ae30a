// Ranks ads by Thompson sampling, with a coefficient for every campaign, ad and user, and learned scales:
//   examples/run.sh --example ads [--visits N] [--seed N]
#include <CLI/CLI.hpp>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <utility>

#include "ads/market.hpp"
#include "ads/ranker.hpp"

namespace {

void serve(ads::Market& market, ads::Ranker& ranker, int visits) {
  constexpr int kReports = 5;
  std::printf("Chance of a click, in per cent\n\n%10s %10s %10s %10s\n", "visits", "any ad", "shown ad",
              "best ad");
  for (int report = 1; report <= kReports; ++report) {
    const int count = visits / kReports;
    double any = 0;
    double shown = 0;
    double lost = 0;
    for (int i = 0; i < count; ++i) {
      const ads::Visit visit = market.next_visit();
      const ads::Ad ad = ranker.choose(visit);
      ranker.learn(visit, ad, market.clicks(visit, ad));
      any += market.chance(visit, visit.candidates.front());
      shown += market.chance(visit, ad);
      lost += market.regret(visit, ad);
    }
    const double percent = 100.0 / count;
    std::printf("%10d %10.2f %10.2f %10.2f\n", report * count, percent * any, percent * shown,
                percent * (shown + lost));
  }
}

void print_scales(ads::Ranker& ranker) {
  using ads::Market;
  const std::array<std::pair<const char*, double>, 4> truths{{{"campaign", Market::kCampaignSd},
                                                              {"campaign by hour", Market::kHourSd},
                                                              {"ad", Market::kAdSd},
                                                              {"user", Market::kUserSd}}};
  const Eigen::MatrixXd draws = ranker.sampler().draws(64);
  const ads::Ranker::Model& model = ranker.sampler().model();
  std::printf("\nLearned scales\n\n");
  for (const auto& [name, truth] : truths) {
    const sagald::Group group = *model.group(name);
    const Eigen::ArrayXd scale = draws.row(model.scale_index(group));
    std::printf("%-18s %7zu keys   truth %.2f   posterior %.2f +- %.2f\n", name, model.keys(group).size(),
                truth, scale.mean(), std::sqrt((scale - scale.mean()).square().mean()));
  }
}

}  // namespace

int main(int argc, char** argv) try {
  int visits = 100'000;
  std::uint64_t seed = 1;
  CLI::App app("Ranks ads by Thompson sampling");
  app.option_defaults()->always_capture_default();
  app.add_option("--visits", visits, "Visits to serve")->check(CLI::Range(10, 10'000'000));
  app.add_option("--seed", seed, "Picks the market");
  CLI11_PARSE(app, argc, argv);

  ads::Market market(seed);
  ads::Ranker ranker(seed);
  serve(market, ranker, visits);
  print_scales(ranker);
  return std::fflush(stdout) == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "ads: %s\n", error.what());
  return 1;
}
