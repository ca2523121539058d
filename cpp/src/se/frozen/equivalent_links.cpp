// A deterministic equivalent of the centralized filters. With Φ the covariance of an estimate, C
// that of its error, and p the weight that a UE has in the filters, it iterates
//
//   T[m] = (Σ_n p[n] (Φ[m,n] / (1 + δ[n]) + C[m,n]) + W[m] I)⁻¹       δ[k] = p[k] Σ_m tr(Φ[m,k]
//   T[m])
//
// over the working APs of each cluster. AP m's part of k's filter then acts like T[m] f̂[m,k], of
// norm² b = tr(Φ T²) and amplitude tr(Φ T) / √b. Of UE n it passes tr(T Φ T X) / b, where
// X = Φ[m,n] / (1 + δ[n])^e + C[m,n], with e = 1 in the uplink and 2 in the downlink.
//
// With i.i.d. fading each matrix is a multiple of I, and is kept as one number.
#include <algorithm>
#include <array>

#include "se/frozen/folded_matrices.hpp"
#include "se/frozen/lane_links.hpp"
#include "se/frozen/link_sources.hpp"
#include "se/mmse_rzf/side.hpp"

namespace cfduplex {
namespace {

class EquivalentLinks : public LaneLinks {
 public:
  void reset(const LinkJob& job) {
    prepared_ = &job.prepared;
    options_ = &job.options;
    poll_ = &job.poll;
    const Network& network = *prepared_->network;
    is_iid_ = network.is_iid();
    is_rzf_ = job.options.processing == Processing::kMmse;
    form = {is_iid_, true, false, false, PowerRule::kFractional};
    if (is_rzf_) {
      form.power_rule =
          mmse::is_centralized(network) ? PowerRule::kCommon : PowerRule::kEqualShares;
    }
    order_ = is_iid_ ? 1 : network.antennas;
    algebra_.reset(order_);
    if (is_iid_) prepared_->estimates->fill_error_variances(network, errors_);
    deltas_.setZero(prepared_->order.num_places());
    is_warm_ = {false, false};
  }

  void adapt(bool is_uplink, const Slot& slot, const Eigen::VectorXd& white,
             std::vector<std::uint8_t>& is_new) override {
    constexpr int kFirstIterations = 10;
    constexpr int kLaterIterations = 5;
    const Network& network = *prepared_->network;
    is_new.assign(slot.modes.size(), 1);
    select(*prepared_, is_uplink, is_iid_);
    antennas_ = is_uplink ? network.antennas : network.transmit_antennas();
    weigh_ues(slot);
    bool& is_warm = is_warm_[is_uplink ? 0 : 1];
    for (int left = is_warm ? kLaterIterations : kFirstIterations; left > 0; --left) {
      iterate(slot, white);
    }
    is_warm = true;
  }

 private:
  using Pack = simd::Pack;

  int entries() const { return order_ * order_; }
  int ue(int place) const { return prepared_->order.ue[place]; }
  /// Each Φ is this times shape().
  Pack power(int first, int place) const {
    const Pack deviation = simd::load(&prepared_->estimates->deviation(first, ue(place)));
    return (is_iid_ ? 1.0 : antennas_) * deviation * deviation;
  }
  const Pack* shape(int first, int place) const {
    return is_iid_ ? &one_ : prepared_->estimates->arrays.beam(first, ue(place));
  }
  Pack trace(const Pack* x, const Pack* y) const {
    return is_iid_ ? antennas_ * x[0] * y[0] : prepared_->estimates->arrays.trace(x, y);
  }
  /// sum += estimate × Φ + error × C
  void add(int first, int place, double estimate, double error, Pack* sum) const {
    if (is_iid_) {
      sum[0] += estimate * power(first, place) + error * simd::load(&errors_(first, ue(place)));
      return;
    }
    const ArrayEstimates& arrays = prepared_->estimates->arrays;
    arrays.add((estimate - error) * power(first, place), shape(first, place), sum);
    if (error != 0) arrays.add(simd::broadcast(error), arrays.channel(first, ue(place)), sum);
  }

  void weigh_ues(const Slot& slot) {
    const Network& network = *prepared_->network;
    weights_.resize(slot.awake.size());
    for (int place = places_.begin; place < places_.end; ++place) {
      weights_[place] = network.ul_power[ue(place)];
    }
    if (is_uplink_ || !is_rzf_) return;
    double budget = 0;
    for (int ap = 0; ap < network.num_aps(); ++ap) {
      budget += transmits(slot.modes[ap]) ? network.dl_power[ap] : 0;
    }
    budget = std::max(budget, network.dl_power.maxCoeff());
    const double count = std::max(slot.awake.tail(places_.size()).sum(), 1.0);
    const auto& given = options_->regularization;
    form.inverse_loading =
        std::min(given ? network.noise_power / *given : budget / count, kMaxLevel);
    weights_.tail(places_.size()).setConstant(form.inverse_loading);
  }

  void iterate(const Slot& slot, const Eigen::VectorXd& white) {
    const Network& network = *prepared_->network;
    const int num_aps = network.num_aps();
    const double error_share = !is_uplink_ && form.power_rule == PowerRule::kCommon ? 0 : 1;
    inverses_.assign(simd::padded(num_aps) / simd::kLanes * entries(), Pack{});
    sums_.assign(places_.end, Pack{});
    for (int first = 0; first < num_aps; first += simd::kLanes) {
      if (places_.size() * entries() > 1024) (*poll_)();
      Pack* matrix = &inverses_[first / simd::kLanes * entries()];
      const Pack level = is_uplink_ ? simd::load(&white[first]) : simd::broadcast(1);
      for (int row = 0; row < order_; ++row) matrix[row * order_ + row] = level;
      for (int place = places_.begin; place < places_.end; ++place) {
        const double weight = slot.awake[place] * weights_[place];
        add(first, place, weight / (1 + deltas_[place]), weight * error_share, matrix);
      }
      algebra_.invert(level, matrix);
      const Pack is_working = simd::generate([&](int lane) {
        const Mode mode = first + lane < num_aps ? slot.modes[first + lane] : Mode::kOff;
        return (is_uplink_ ? receives(mode) : transmits(mode)) ? 1.0 : 0.0;
      });
      for (int place = places_.begin; place < places_.end; ++place) {
        const Pack counts =
            is_working * simd::generate([&](int lane) {
              return network.may_serve(std::min(first + lane, num_aps - 1), ue(place)) ? 1.0 : 0.0;
            });
        if (!simd::any_at_least(counts, 1)) continue;
        sums_[place] += counts * power(first, place) * trace(shape(first, place), matrix);
      }
    }
    for (int place = places_.begin; place < places_.end; ++place) {
      deltas_[place] = std::max(weights_[place] * simd::sum(sums_[place]), 0.0);
    }
  }

  void start_block(int first, Pack* common_spreads) override {
    (*poll_)();
    inverse_ = &inverses_[first / simd::kLanes * entries()];
    algebra_.set_outer(inverse_);
    passed_.assign(places_.size() * entries(), Pack{});
    for (int place = places_.begin; place < places_.end; ++place) {
      const double left = 1 / (1 + deltas_[place]);
      add(first, place, is_uplink_ ? left : left * left, 1,
          &passed_[(place - places_.begin) * entries()]);
    }
    if (is_iid_) std::copy(passed_.begin(), passed_.end(), common_spreads);
  }

  Pack fill_filter(int first, int place, ComplexPack* amplitudes, Pack* spreads) override {
    filter_.resize(entries());
    algebra_.sandwich(shape(first, place), filter_.data());
    Pack square{};
    for (int row = 0; row < order_; ++row) square += filter_[row * order_ + row];
    square = simd::max(is_iid_ ? antennas_ * square : square, Pack{});
    const Pack inverse = square > 1e-250 ? 1.0 / square : Pack{};
    const Places group = prepared_->order.group[place];
    std::fill_n(amplitudes, group.size(), ComplexPack{});
    const Pack root = simd::sqrt(power(first, place));
    amplitudes[place - group.begin].re =
        root * simd::max(trace(shape(first, place), inverse_), Pack{}) * simd::sqrt(inverse);
    for (int index = 0; spreads != nullptr && index < places_.size(); ++index) {
      spreads[index] =
          simd::max(trace(filter_.data(), &passed_[index * entries()]), Pack{}) * inverse;
    }
    return root * simd::sqrt(square);
  }

  const EvaluationOptions* options_ = nullptr;
  const Poll* poll_ = nullptr;
  bool is_iid_ = true;
  bool is_rzf_ = false;
  std::array<bool, 2> is_warm_{};
  int order_ = 1;
  double antennas_ = 1;
  Pack one_ = simd::broadcast(1);
  FoldedAlgebra algebra_;
  Eigen::MatrixXd errors_;
  Eigen::VectorXd weights_, deltas_;  // p and δ, by place
  std::vector<Pack> inverses_;        // T, by block of APs
  const Pack* inverse_ = nullptr;
  std::vector<Pack> sums_, passed_, filter_;
};

}  // namespace

LinkSource& equivalent_links(const LinkJob& job) {
  auto& links = job.workspaces.get<EquivalentLinks>();
  links.reset(job);
  return links;
}

}  // namespace cfduplex
