// The random draws and inner values of MMSE processing, for the tests.
#include <complex>

#include "modes/flip/mmse_flip.hpp"
#include "modes/greedy/mmse_greedy.hpp"
#include "network_batch.hpp"
#include "sampling/lane_fading.hpp"
#include "sampling/lane_gaussians.hpp"
#include "support/gaussian.hpp"

namespace cfduplex::bindings {
namespace {

/// (2, count) real and imaginary parts of the first blocks of a stream.
Array<double> gaussian_blocks(std::uint64_t seed, std::uint64_t drop, std::uint64_t purpose,
                              std::uint64_t substream, py::ssize_t num_blocks) {
  Array<double> parts({py::ssize_t{2}, num_blocks * kBlockWords});
  complex_gaussians({seed, drop, static_cast<Purpose>(purpose), substream}, 0, num_blocks,
                    parts.mutable_data(), parts.mutable_data() + num_blocks * kBlockWords);
  return parts;
}

/// The fading sample that each pair of words stands for.
Array<std::complex<double>> fading_samples_of(const Array<std::uint32_t>& radius_bits,
                                              const Array<std::uint32_t>& phase_bits) {
  Array<std::complex<double>> samples(radius_bits.size());
  for (py::ssize_t index = 0; index < samples.size(); ++index) {
    const Complex sample = gaussian_of(radius_bits.at(index), phase_bits.at(index));
    samples.mutable_data()[index] = {sample.real[0], sample.imag[0]};
  }
  return samples;
}

void copy_lanes(const std::vector<Complex>& drawn, int first, int ap,
                Array<std::complex<double>>& result) {
  for (int lane = 0; lane < simd::kLanes && first + lane < result.shape(0); ++lane) {
    std::complex<double>* out = result.mutable_data(first + lane, ap);
    for (const Complex& entry : drawn) *out++ = {entry.real[lane], entry.imag[lane]};
  }
}

/// The substream is 0 for the uplink and 1 for the downlink.
Draws draws_of(std::uint64_t seed, std::uint64_t drop, std::uint64_t purpose,
               std::uint64_t substream, int realizations, bool is_fast, Strata& strata) {
  EvaluationOptions options;
  options.realizations = realizations;
  options.for_scheduling = static_cast<Purpose>(purpose) == Purpose::kSchedulingFading;
  options.sampling = is_fast ? SamplingMethod::kFast : SamplingMethod::kPlain;
  Draws draws = draws_for(options, strata, false);
  draws.key = {seed, drop, static_cast<Purpose>(purpose), substream};
  return draws;
}

/// (realizations, APs, rows, pilots) matrices Z.
Array<std::complex<double>> mmse_fading(std::uint64_t seed, std::uint64_t drop,
                                        std::uint64_t purpose, std::uint64_t substream,
                                        int realizations, int num_aps, int antennas, int num_pilots,
                                        bool is_iid, bool is_fast) {
  Strata strata;
  const LaneFading fading{draws_of(seed, drop, purpose, substream, realizations, is_fast, strata),
                          antennas, num_pilots, is_iid};
  Array<std::complex<double>> result({realizations, num_aps, fading.num_rows(), num_pilots});
  std::vector<Complex> drawn(fading.size());
  for (int first = 0; first < realizations && num_pilots > 0; first += simd::kLanes) {
    for (int ap = 0; ap < num_aps; ++ap) {
      fading.draw(ap, first, drawn.data());
      copy_lanes(drawn, first, ap, result);
    }
  }
  return result;
}

/// (realizations, APs, UEs) phases of the lines of sight, for a direction's UEs in pilot order.
Array<std::complex<double>> mmse_phases(std::uint64_t seed, std::uint64_t drop,
                                        std::uint64_t purpose, std::uint64_t substream,
                                        int realizations, int num_aps, int num_ues, bool is_fast) {
  Strata strata;
  const LaneFading fading{draws_of(seed, drop, purpose, substream, realizations, is_fast, strata)};
  Array<std::complex<double>> result({realizations, num_aps, num_ues});
  std::vector<Complex> drawn(num_ues);
  for (int first = 0; first < realizations && num_ues > 0; first += simd::kLanes) {
    for (int ap = 0; ap < num_aps; ++ap) {
      fading.draw_phases(ap, first, num_ues, drawn.data());
      copy_lanes(drawn, first, ap, result);
    }
  }
  return result;
}

/// The sum SE that the greedy scheduler's cached Gram matrices give for its final modes.
double mmse_greedy_sum_se(const NetworkBatch& batch, const EvaluationOptions& options) {
  Utility utility;
  utility.update(batch.first(), Objective::kSum, {});
  Modes modes;
  return utility.to_value(MmseGreedy().run(batch.first(), utility, options, {}, modes));
}

/// The modes that the flips reach from `start`, and their objective on the shared realizations.
py::tuple mmse_flip(const NetworkBatch& batch, const ScheduleOptions& options,
                    const Array<std::int8_t>& start) {
  Utility utility;
  utility.update(batch.first(), options.objective, options.weights);
  Modes modes;
  for (int ap = 0; ap < batch.num_aps(); ++ap) {
    modes.push_back(static_cast<Mode>(start.at(ap)));
  }
  const double score = MmseFlip().run(batch.first(), utility, options.evaluation, {}, modes);
  const Array<std::int8_t> result(start.size(), reinterpret_cast<std::int8_t*>(modes.data()));
  return py::make_tuple(result, utility.to_value(score));
}

}  // namespace

void bind_mmse(py::module_& module) {
  module.def("gaussian_blocks", &gaussian_blocks);
  module.def("fading_samples_of", &fading_samples_of);
  module.def("mmse_fading", &mmse_fading, py::arg(), py::arg(), py::arg(), py::arg(), py::arg(),
             py::arg(), py::arg(), py::arg(), py::arg("is_iid") = true, py::arg("is_fast") = false);
  module.def("mmse_phases", &mmse_phases);
  module.def("mmse_flip", &mmse_flip);
  module.def("mmse_greedy_sum_se", &mmse_greedy_sum_se);
}

}  // namespace cfduplex::bindings
