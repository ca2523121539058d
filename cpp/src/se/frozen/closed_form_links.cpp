#include <array>

#include "se/frozen/lane_links.hpp"
#include "se/frozen/link_sources.hpp"
#include "se/schemes.hpp"

namespace cfduplex {
namespace {

class ClosedFormLinks : public LaneLinks {
 public:
  void reset(const LinkJob& job) {
    prepared_ = &job.prepared;
    const MomentJob wanted{*prepared_->network, *prepared_->estimates, prepared_->order,
                           job.options, job.poll};
    scheme(job.options.processing).moments(wanted, moments_);
    form = {moments_.is_product(), job.options.lsfd};
    is_known_ = {false, false};
  }

  void adapt(bool is_uplink, const Slot& slot, const Eigen::VectorXd& /*white*/,
             std::vector<std::uint8_t>& is_new) override {
    bool& is_known = is_known_[is_uplink ? 0 : 1];
    is_new.assign(slot.modes.size(), is_known ? 0 : 1);
    is_known = true;
    select(*prepared_, is_uplink, moments_.is_product());
  }

 private:
  void start_block(int first, simd::Pack* common_spreads) override {
    root_ = simd::sqrt(simd::load(&moments_.array_gain(is_uplink_)[first]));
    for (int place = places_.begin; moments_.is_product() && place < places_.end; ++place) {
      *common_spreads++ = moments_.spread(first, 0, prepared_->order.ue[place]);
    }
  }

  simd::Pack fill_filter(int first, int place, ComplexPack* amplitudes,
                         simd::Pack* spreads) override {
    const UeOrder& order = prepared_->order;
    const int ue = order.ue[place];
    const auto norm_of = [&](int of) {
      return root_ * simd::load(&(*moments_.deviation)(first, of));
    };
    for (int member = order.group[place].begin; member < order.group[place].end; ++member) {
      const ComplexPack coherence = moments_.coherence(first, ue, order.ue[member]);
      const simd::Pack norm = norm_of(order.ue[member]);
      *amplitudes++ = {norm * coherence.re, norm * coherence.im};
    }
    for (int other = places_.begin; spreads != nullptr && other < places_.end; ++other) {
      *spreads++ = moments_.spread(first, ue, order.ue[other]);
    }
    return norm_of(ue);
  }

  Moments moments_;
  std::array<bool, 2> is_known_{};
  simd::Pack root_{};  // of the array gains
};

}  // namespace

LinkSource& closed_form_links(const LinkJob& job) {
  auto& links = job.workspaces.get<ClosedFormLinks>();
  links.reset(job);
  return links;
}

}  // namespace cfduplex
