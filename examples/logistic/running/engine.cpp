#include "running/engine.hpp"

#include <mutex>
#include <sagald/sagald.hpp>
#include <utility>

#include "failure.hpp"

namespace logistic {
namespace {

/// What the copies of a sampler report while they draw.
struct Watch {
  const Request& request;
  Sample& sample;
  std::mutex mutex{};
};

/// A sampler whose copies, run by `sagald::run_chains`, report each draw.
template <class Sampler>
struct Watched : Sampler {
  explicit Watched(Sampler sampler) : Sampler(std::move(sampler)) {}

  Eigen::MatrixXd draws(Eigen::Index count) {
    Eigen::MatrixXd result(this->model().dimension(), count);
    for (Eigen::Index i = 0; i < count; ++i) {
      result.col(i) = this->draw();
      if (!this->statistics().healthy()) {
        const std::lock_guard<std::mutex> lock(watch->mutex);
        ++watch->sample.unhealthy;
        watch->sample.reason = this->statistics().reason();
      }
      if (watch->request.tick) watch->request.tick();
    }
    return result;
  }

  Sample sample(const Request& request) const {
    Sample result;
    Watch shared{request, result};
    watch = &shared;
    result.chains = sagald::run_chains(*this, request.chains, static_cast<Eigen::Index>(request.draws));
    return result;
  }

  mutable Watch* watch = nullptr;  // Valid during `sample`.
};

template <class Policy>
class EngineWith final : public Engine {
 public:
  using Sampler = sagald::OnlineSagaLD<sagald::LogisticRegression, Policy>;

  EngineWith(const sagald::GaussianPrior& prior, const sagald::Options& options, Policy policy)
      : sampler_(Sampler(sagald::LogisticRegression(prior), options, std::move(policy))) {}

  void add(const Eigen::VectorXd& x, double y, const sagald::RowOptions& options) override {
    sampler_.add(x, y, options);
  }

  const Eigen::VectorXd& draw() override { return sampler_.draw(); }
  [[nodiscard]] const sagald::Statistics& statistics() const override { return sampler_.statistics(); }
  [[nodiscard]] const sagald::LogisticRegression& model() const override { return sampler_.model(); }

  [[nodiscard]] Sample sample(const Request& request) const override {
    if (!request.offline) return sampler_.sample(request);
    return Watched(sagald::OfflineTempered(model(), sampler_.options())).sample(request);
  }

  void save(const std::string& path, const std::string& note) const override {
    sagald::save<Sampler>(sampler_, std::filesystem::path(path), note);
  }

  std::string load(const std::string& path) override {
    return sagald::load<Sampler>(sampler_, std::filesystem::path(path));
  }

 private:
  Watched<Sampler> sampler_;
};

}  // namespace

std::unique_ptr<Engine> make_engine(bool paper, const sagald::GaussianPrior& prior, std::uint64_t seed) {
  sagald::Options options;
  options.seed = seed;
  if (!paper) return std::make_unique<EngineWith<sagald::Auto>>(prior, options, sagald::Auto{});
  constexpr std::size_t kSteps = 1000;
  return std::make_unique<EngineWith<sagald::Paper>>(prior, options, sagald::paper_simulation(kSteps));
}

std::unique_ptr<Engine> load_engine(const std::string& path, std::string& note) {
  for (const bool paper : {false, true}) {
    try {
      auto engine = make_engine(paper, {1, 1.0}, 0);
      note = engine->load(path);
      return engine;
    } catch (const sagald::CheckpointError& error) {
      if (error.reason() != sagald::CheckpointError::Reason::mismatch) throw;
    }
  }
  throw Failure(path + " is a checkpoint of another program");
}

}  // namespace logistic
