#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <random>
#include <unordered_map>
#include <vector>

namespace ads {

struct Ad {
  std::uint64_t id;
  std::uint64_t campaign;
};

struct Visit {
  std::uint64_t user;
  double hour;  ///< From -1 to 1.
  std::vector<Ad> candidates;
};

/// A made-up market. Clicks are rare, most users come once, and a new ad replaces an old one now and then.
class Market {
 public:
  static constexpr double kBaseLogOdds = -3.5;
  static constexpr double kCampaignSd = 0.6;
  static constexpr double kAdSd = 0.3;
  static constexpr double kUserSd = 0.7;
  static constexpr double kHourSd = 0.4;  ///< Of a campaign's slope on the hour.

  explicit Market(std::uint64_t seed) : random_(seed) {
    for (Ad& ad : live_) ad = new_ad();
  }

  Visit next_visit() {
    if (uniform() < kChurn) live_[random_() % live_.size()] = new_ad();
    Visit visit{static_cast<std::uint64_t>(std::pow(kUsers, uniform())), 2 * uniform() - 1, {}};
    const std::size_t start = random_() % live_.size();
    for (std::size_t i = 0; i < kCandidates; ++i)
      visit.candidates.push_back(live_[(start + i) % live_.size()]);
    users_.try_emplace(visit.user, kUserSd * normal());
    return visit;
  }

  [[nodiscard]] double chance(const Visit& visit, const Ad& ad) const {
    const Campaign& campaign = campaigns_[ad.campaign];
    const double z =
        kBaseLogOdds + campaign.effect + campaign.slope * visit.hour + ads_[ad.id] + users_.at(visit.user);
    return 1 / (1 + std::exp(-z));
  }

  /// The chance of a click that is lost by showing `ad` and not the best candidate.
  [[nodiscard]] double regret(const Visit& visit, const Ad& ad) const {
    double best = 0;
    for (const Ad& other : visit.candidates) best = std::fmax(best, chance(visit, other));
    return best - chance(visit, ad);
  }

  bool clicks(const Visit& visit, const Ad& ad) { return uniform() < chance(visit, ad); }

 private:
  static constexpr double kUsers = 1e6;
  static constexpr double kChurn = 0.01;
  static constexpr std::size_t kCandidates = 10;

  struct Campaign {
    double effect;
    double slope;
  };

  double uniform() { return std::uniform_real_distribution<double>()(random_); }
  double normal() { return std::normal_distribution<double>()(random_); }

  Ad new_ad() {
    constexpr std::size_t kCampaigns = 30;
    while (campaigns_.size() < kCampaigns) campaigns_.push_back({kCampaignSd * normal(), kHourSd * normal()});
    ads_.push_back(kAdSd * normal());
    return {ads_.size() - 1, random_() % kCampaigns};
  }

  std::mt19937_64 random_;
  std::vector<Campaign> campaigns_;
  std::vector<double> ads_;
  std::unordered_map<std::uint64_t, double> users_;
  std::array<Ad, 200> live_{};
};

}  // namespace ads
