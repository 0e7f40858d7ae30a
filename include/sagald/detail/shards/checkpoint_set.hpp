#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <sagald/detail/shards/agreement.hpp>
#include <sagald/detail/shards/member.hpp>
#include <sagald/detail/shards/records.hpp>
#include <sagald/detail/shards/sameness.hpp>
#include <sagald/detail/shards/shard.hpp>
#include <string>
#include <utility>
#include <vector>

namespace sagald::detail::shards {

/// Loads `files` checkpoints on any number of ranks. With fewer ranks, file f goes to rank f modulo their
/// number. With more, rank r reads file r modulo the number of files, and keeps its share of the rows.
template <class Model>
class SetLoader {
 public:
  /// `read(f)` returns the `Member` in file f.
  template <class Read>
  SetLoader(Communicator& ranks, std::size_t files, const Read& read)
      : ranks_(ranks),
        rank_(static_cast<std::size_t>(ranks.rank())),
        size_(static_cast<std::size_t>(ranks.size())),
        files_(files) {
    auto first_count = static_cast<double>(files);
    ranks.broadcast(&first_count, 1);
    together(ranks, [&] {
      require(files > 0 && static_cast<double>(files) == first_count, "the number of paths",
              static_cast<double>(files), "be at least 1, and the same on every rank");
      for (std::size_t f = rank_ % files; f < files; f += size_) {
        members_.push_back(read(f));
        if (size_ > files) break;
      }
    });
    check_set();
  }

  /// Each file's note, in the order of the files.
  std::vector<std::string> notes() {
    std::vector<std::string> notes(files_);
    for (std::size_t f = 0; f < files_; ++f) {
      if (f % size_ == rank_) notes[f] = members_[f / size_].note;
      ranks_.broadcast(notes[f], static_cast<int>(f % size_));
    }
    return notes;
  }

  [[nodiscard]] const std::string& own_note() const { return members_.front().note; }

  /// This rank's part, synchronised.
  Shard<Model> shard() {
    std::optional<Shard<Model>> shard;
    const Member<Model>& first = members_.front();
    require_same(ranks_, first.model, first.options);
    together(ranks_,
             [&] { shard.emplace(own_rows(), first.options, ranks_.rank(), first.stamp, first.statistics); });
    try {
      ranks_.set_traffic(
          {first.statistics.rounds, first.statistics.bytes_sent, first.statistics.bytes_received});
      shard->synchronize(ranks_);
    } catch (const ImproperPosterior&) {
      // More rows can cure that, and until they do a draw says so.
    }
    return std::move(*shard);
  }

 private:
  /// What must agree within a set, in doubles for the gather.
  enum Field : std::size_t { kRank, kRanks, kCount, kStampHigh, kStampLow, kFactor, kFields };

  void check_set() {
    const std::size_t own = rank_ < files_ ? members_.size() : 0;
    const std::vector<double> all = gather(ranks_, own, kFields, [&](std::vector<double>& out) {
      for (std::size_t i = 0; i < own; ++i) {
        const Member<Model>& member = members_[i];
        out.insert(out.end(), {static_cast<double>(member.rank), static_cast<double>(member.ranks),
                               static_cast<double>(member.statistics.synchronizations),
                               static_cast<double>(member.stamp >> 32U),
                               static_cast<double>(member.stamp & 0xffffffffU), member.factor});
      }
    });
    const auto refuse_set = [](const std::string& fault) {
      checkpoint::fail(checkpoint::Reason::mismatch, "the checkpoints are not one set: " + fault);
    };
    std::vector<bool> seen(files_);
    for (const double* file = all.data(); file < all.data() + all.size(); file += kFields) {
      const std::string pair = "rank " + to_text(all[kRank]) + "'s and rank " + to_text(file[kRank]) + "'s";
      if (file[kCount] != all[kCount]) {
        refuse_set(pair + " are from synchronisations " + to_text(all[kCount]) + " and " +
                   to_text(file[kCount]));
      }
      if (!std::equal(file + kRanks, file + kFactor, &all[kRanks]))
        refuse_set(pair + " are from different runs");
      if (file[kRanks] != static_cast<double>(files_)) {
        refuse_set(to_text(file[kRanks]) + " ranks saved, but " + std::to_string(files_) +
                   " files were given; load_set takes them all");
      }
      if (seen[static_cast<std::size_t>(file[kRank])])
        refuse_set("rank " + to_text(file[kRank]) + "'s is given twice");
      seen[static_cast<std::size_t>(file[kRank])] = true;
      factor_ = std::min(factor_, file[kFactor]);
    }
  }

  Model own_rows() {
    // A rank may have saved just before a `forget`, and another just after.
    for (Member<Model>& member : members_) {
      if (member.factor > factor_) member.model.forget(factor_ / member.factor);
    }
    if (members_.size() == 1 && size_ <= files_) return std::move(members_.front().model);

    const std::size_t readers = size_ > files_ ? (size_ - rank_ % files_ - 1) / files_ + 1 : 1;
    const std::size_t place = rank_ / files_;
    Model model(members_.front().model.prior(), members_.front().model.loss());
    // Rows of equal age stay together, so that the oldest can still be dropped first.
    std::size_t longest = 0;
    for (const Member<Model>& member : members_) longest = std::max(longest, member.model.size());
    std::vector<std::size_t> next(members_.size(), place);
    for (std::size_t step = 1; step <= longest; ++step) {
      for (std::size_t i = 0; i < members_.size(); ++i) {
        const Model& source = members_[i].model;
        const double share = static_cast<double>(step) / static_cast<double>(longest);
        const auto end = static_cast<std::size_t>(share * static_cast<double>(source.size()));
        for (RowReader read; next[i] < end; next[i] += readers) append(model, read(source, next[i]));
      }
    }
    for (Member<Model>& member : members_) member.model.keep_last(0);
    return model;
  }

  Communicator& ranks_;
  std::size_t rank_;
  std::size_t size_;
  std::size_t files_;
  std::vector<Member<Model>> members_;
  double factor_ = 1;
};

template <class Model, class Read>
std::string load_own(Rank<Model>& rank, const Read& read) {
  SetLoader<Model> loader(rank.ranks, static_cast<std::size_t>(rank.ranks.size()), read);
  rank.shard = loader.shard();
  return loader.own_note();
}

template <class Model, class Read>
std::vector<std::string> load_all(Rank<Model>& rank, std::size_t files, const Read& read) {
  SetLoader<Model> loader(rank.ranks, files, read);
  std::vector<std::string> notes = loader.notes();
  rank.shard = loader.shard();
  return notes;
}

}  // namespace sagald::detail::shards
