// Protective partial zero forcing, after Interdonato et al. (arXiv 1909.01034).
//
// In each direction an AP ranks the UEs by falling gain, with ties to the lower index. It nulls the
// pilot of the first, and of each further one while the sum of the gains so far is at most
// null_share of all, up to N − 1 pilots. Each nulled pilot costs one antenna's array gain, and of
// the UEs on it only the estimation errors interfere. The rest is as with maximum ratio.
#include <cassert>

#include "moments/moments.hpp"

namespace cfduplex {
namespace {

using simd::load;
using simd::Pack;

/// One UE for each lane's AP. A gain below 0 stands for none.
struct RankedUe {
  Pack gain, ue, group;
};

/// Nulls pilots for the APs from `first` on. Until the end, `spread` holds marks: a UE's gain, or
/// −1 once its pilot is nulled.
void null_pilots(const MomentJob& job, Places places, int first, const Eigen::MatrixXd& errors,
                 double* array_gain, Eigen::MatrixXd& spread) {
  const UeOrder& order = job.order;
  const auto gain = [&](int place) { return load(&job.estimates.gain(first, order.ue[place])); };
  const auto marks = [&](int place) { return &spread(first, order.ue[place]); };
  Pack total{};
  for (int place = places.begin; place < places.end; ++place) {
    total += gain(place);
    simd::store(marks(place), gain(place));
  }
  const double share = job.options.null_share;
  // At 1, rounding must not leave out the last UE.
  const Pack limit = share < 1 ? share * total : simd::broadcast(HUGE_VAL);
  Pack left = load(array_gain);
  Pack goes_on = share > 0 ? left - 1.0 : Pack{};
  for (bool is_first = true; simd::any_at_least(goes_on, 1); is_first = false) {
    RankedUe next{simd::broadcast(-0.5), Pack{}, simd::broadcast(-1)};
    for (int place = places.begin; place < places.end; ++place) {
      const Pack open = load(marks(place));
      const Pack ue = simd::broadcast(order.ue[place]);
      const auto is_before = (open > next.gain) | ((open == next.gain) & (ue < next.ue));
      next = {is_before ? open : next.gain, is_before ? ue : next.ue,
              is_before ? simd::broadcast(order.group[place].begin) : next.group};
    }
    Pack so_far{};
    for (int place = places.begin; !is_first && place < places.end; ++place) {
      const auto is_tied = (gain(place) == next.gain) & (1.0 * order.ue[place] <= next.ue);
      so_far += ((gain(place) > next.gain) | is_tied) ? gain(place) : Pack{};
    }
    const auto nulls = (goes_on >= 1.0) & (next.gain >= 0.0) & (so_far <= limit);
    const Pack nulled = nulls ? next.group : simd::broadcast(-1);
    for (int place = places.begin; place < places.end; ++place) {
      const auto is_nulled = nulled == 1.0 * order.group[place].begin;
      simd::store(marks(place), is_nulled ? simd::broadcast(-1) : load(marks(place)));
    }
    left = nulls ? left - 1.0 : left;
    goes_on = nulls ? left - 1.0 : Pack{};
  }
  simd::store(array_gain, left);
  for (int place = places.begin; place < places.end; ++place) {
    const Pack open = load(marks(place));
    simd::store(marks(place), open < 0.0 ? load(&errors(first, order.ue[place])) : open);
  }
}

}  // namespace

void zero_forcing_moments(const MomentJob& job, Moments& moments) {
  assert(job.network.is_iid());
  maximum_ratio_moments(job, moments);
  const Eigen::MatrixXd& errors = moments.scratch;
  job.estimates.fill_error_variances(job.network, moments.scratch);
  moments.storage.resizeLike(errors);
  moments.common_spread = &moments.storage;
  for (int first = 0; first < errors.rows(); first += simd::kLanes) {
    if (job.order.num_places() > 256) job.poll();
    null_pilots(job, job.order.uplink(), first, errors, &moments.receive_gain[first],
                moments.storage);
    null_pilots(job, job.order.downlink(), first, errors, &moments.transmit_gain[first],
                moments.storage);
  }
}

}  // namespace cfduplex
