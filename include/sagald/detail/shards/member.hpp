#pragma once

#include <cstdint>
#include <filesystem>
#include <sagald/detail/checkpoint/files.hpp>
#include <sagald/detail/checkpoint/layout.hpp>
#include <sagald/policy/regression_auto.hpp>
#include <sagald/shard_statistics.hpp>
#include <streambuf>
#include <string>
#include <string_view>
#include <utility>

namespace sagald::detail::checkpoint {

template <class Visit>
void for_each_field(ShardStatistics& statistics, const Visit& visit) {
  for_each_field(static_cast<Statistics&>(statistics), visit);
  visit("synchronizations", statistics.synchronizations);
  visit("rounds", statistics.rounds);
  visit("bytes_sent", statistics.bytes_sent);
  visit("bytes_received", statistics.bytes_received);
}

}  // namespace sagald::detail::checkpoint

// A rank's file holds its rows and its place in a set. The pool is no part of it: loading makes a new one.
namespace sagald::detail::shards {

inline constexpr const char* kSamplerName = "ShardedSagaLD";

/// One rank's checkpoint.
template <class Model>
struct Member {
  std::string note;
  Model model;
  Options options;
  ShardStatistics statistics;
  int rank = 0;
  int ranks = 0;
  std::uint64_t stamp = 0;
  double factor = 1;
};

template <class Rank>
void write_member(std::streambuf& sink, const Rank& rank, std::string_view note) {
  const auto& [ranks, shard] = rank;
  checkpoint::Writer writer(sink);
  writer(std::string_view(kSamplerName), checkpoint::model_name(shard.model()),
         checkpoint::policy_name(RegressionAuto()), note);
  writer.end_section();
  checkpoint::write_model(writer, shard.model());
  checkpoint::transfer_fields(writer, checkpoint::for_saving(shard.options()));
  checkpoint::transfer_fields(writer, checkpoint::for_saving(shard.statistics()));
  writer(ranks.rank(), ranks.size(), shard.stamp(), shard.factor());
  writer.end_section();
  writer.finish();
}

template <class Model>
Member<Model> read_member(std::streambuf& source, const Model& current) {
  checkpoint::Reader reader(source);
  std::string note = checkpoint::read_names(reader, kSamplerName, current, RegressionAuto());
  reader.require(reader.version() > 1, "format version");
  return checkpoint::blaming_file([&] {
    Member<Model> member{std::move(note), checkpoint::read_model(reader, current), {}, {}};
    checkpoint::transfer_fields(reader, member.options);
    checkpoint::transfer_fields(reader, member.statistics);
    reader(member.rank, member.ranks, member.stamp, member.factor);
    reader.end_section();
    validate(member.options);
    reader.require(member.rank >= 0 && member.rank < member.ranks, "rank");
    reader.require(member.factor >= 0 && member.factor <= 1, "forgetting factor");
    return member;
  });
}

template <class Model>
Member<Model> read_member(const std::filesystem::path& path, const Model& current) {
  return checkpoint::read_file(path, [&](std::streambuf& file) { return read_member(file, current); });
}

}  // namespace sagald::detail::shards
