#include "se/signal_level/sampled_mr_arrays.hpp"

#include <algorithm>
#include <cmath>

#include "support/checks.hpp"

namespace cfduplex::sampled {
namespace {

using Scalar = std::complex<double>;

/// Past this, the rounding errors of a singular R would outweigh the noise.
constexpr double kMaxPilotSnr = 1e13;

void add_multiple(BatchComplex& sum, Scalar factor, const BatchComplex& value) {
  add_product(sum, {Real::Constant(factor.real()), Real::Constant(factor.imag())}, value);
}

/// output += matrix × input
void add_mapped(const Eigen::MatrixXcd& matrix, const BatchComplex* input, BatchComplex* output) {
  for (int column = 0; column < matrix.cols(); ++column) {
    for (int row = 0; row < matrix.rows(); ++row) {
      add_multiple(output[row], matrix(row, column), input[column]);
    }
  }
}

/// sum += factor × x xᴴ
void add_square(double factor, const Scalar* x, Eigen::MatrixXcd& sum) {
  for (int column = 0; column < sum.cols(); ++column) {
    sum.col(column) += factor * std::conj(x[column]) * Eigen::VectorXcd::Map(x, sum.rows());
  }
}

/// Cholesky with pivoting, which stops where only rounding errors are left of `rest`.
void find_root(Eigen::MatrixXcd& rest, Eigen::MatrixXcd& root) {
  constexpr double kSmallestPivot = 1e-13;
  root.setZero(rest.rows(), rest.cols());
  for (int column = 0; column < rest.cols(); ++column) {
    int row = 0;
    const double pivot = rest.diagonal().real().maxCoeff(&row);
    if (pivot < kSmallestPivot || rest.col(row).cwiseAbs2().maxCoeff() > 4 * pivot * pivot) return;
    root.col(column) = rest.col(row) / std::sqrt(pivot);
    add_square(-1, &root(0, column), rest);
  }
}

/// Replaces `right` by right × definite⁻¹, by elimination on the columns of both.
void divide(Eigen::MatrixXcd& right, Eigen::MatrixXcd& definite) {
  const auto size = static_cast<int>(definite.rows());
  for (int pivot = 0; pivot < size; ++pivot) {
    for (int column = pivot + 1; column < size; ++column) {
      const Scalar factor = definite(pivot, column) / definite(pivot, pivot).real();
      definite.col(column) -= factor * definite.col(pivot);
      right.col(column) -= factor * right.col(pivot);
    }
  }
  for (int pivot = size - 1; pivot >= 0; --pivot) {
    for (int later = pivot + 1; later < size; ++later) {
      right.col(pivot) -= definite(later, pivot) * right.col(later);
    }
    right.col(pivot) /= definite(pivot, pivot).real();
  }
}

}  // namespace

void Arrays::prepare(const Terms& terms, const std::vector<int>& pilots,
                     const Eigen::MatrixXcd& weights, const Poll& poll) {
  const Network& network = *terms.network;
  size_ = network.antennas;
  num_ues_ = terms.num_ues();
  pilots_ = pilots;
  num_pilots_ = *std::max_element(pilots.begin(), pilots.end()) + 1;
  has_line_of_sight_ = network.rician_factor.size() != 0;
  links_.resize(network.gain.size());
  received_.resize(num_ues_);
  pilot_amplitude_.resize(num_ues_);
  for (auto* samples : {&channels_, &samples_, &observations_}) {
    samples->resize(static_cast<std::size_t>(num_ues_) * size_);
  }
  white_.resize(size_);
  for (int ap = 0; ap < network.num_aps(); ++ap) {
    Link* links = &links_[network.link(ap, 0)];
    for (int pilot = 0; pilot < num_pilots_; ++pilot) received_[pilot].setIdentity(size_, size_);
    for (int place = 0; place < num_ues_; ++place) {
      poll();
      const double energy = network.pilot_length * network.pilot_power[terms.ue[place]];
      pilot_amplitude_[place] = std::sqrt(energy);
      prepare_channel(network, ap, terms.ue[place], links[place]);
      for (int column = 0; column < size_; ++column) {
        add_square(energy, &links[place].root(0, column), received_[pilots[place]]);
      }
    }
    for (int place = 0; place < num_ues_; ++place) {
      poll();
      prepare_estimator(place, weights(place, ap), links[place]);
    }
  }
}

void Arrays::prepare_channel(const Network& network, int ap, int ue, Link& link) {
  const Eigen::Index index = network.link(ap, ue);
  const double factor = has_line_of_sight_ ? network.rician_factor(ap, ue) : 0;
  const double scattered = network.gain(ap, ue) / network.noise_power / (1 + factor);
  matrix_.setIdentity(size_, size_);
  if (network.correlation.size() != 0) {
    matrix_ = network.correlation.middleRows(index * size_, size_);
  }
  find_root(matrix_, link.root);
  link.root *= std::sqrt(scattered);
  link.mean.setOnes(size_);
  if (network.line_of_sight.size() != 0) link.mean = network.line_of_sight.row(index).transpose();
  link.mean *= std::sqrt(scattered * factor);
}

void Arrays::prepare_estimator(int place, Scalar weight, Link& link) {
  matrix_ = received_[pilots_[place]];
  if (const double snr = matrix_.diagonal().real().sum(); snr > kMaxPilotSnr) {
    refuse("a pilot reaches an AP with " + text(snr) + " times the noise; the limit for " +
           "processing 'mr-sampled' with correlated or Rician fading is " + text(kMaxPilotSnr));
  }
  covariance_.setZero(size_, size_);
  for (int column = 0; column < size_; ++column) {
    add_square(pilot_amplitude_[place], &link.root(0, column), covariance_);
  }
  link.estimator = covariance_;
  divide(link.estimator, matrix_);
  const double power =
      link.mean.squaredNorm() + covariance_.reshaped().dot(link.estimator.reshaped()).real();
  link.weight = power > kSmallestVariance ? weight * std::sqrt(size_ / power) : 0;
  link.estimator *= link.weight;
}

void Arrays::draw(int ap, Source& source) {
  const Link* links = &links_[static_cast<std::size_t>(ap) * num_ues_];
  const auto row = [&](std::vector<BatchComplex>& samples, int index) {
    return &samples[static_cast<std::size_t>(index) * size_];
  };
  for (auto* samples : {&channels_, &samples_, &observations_}) {
    std::fill(samples->begin(), samples->end(), BatchComplex());
  }
  for (int place = 0; place < num_ues_; ++place) {
    const Link& link = links[place];
    BatchComplex* channel = row(channels_, place);
    for (BatchComplex& sample : white_) sample = source.next();
    add_mapped(link.root, white_.data(), channel);
    for (int antenna = 0; antenna < size_; ++antenna) {
      add_scaled(row(observations_, pilots_[place])[antenna], pilot_amplitude_[place],
                 channel[antenna]);
    }
    if (!has_line_of_sight_) continue;
    const BatchComplex sample = source.next();
    const Real length = (sample.re.square() + sample.im.square()).max(kSmallestVariance).sqrt();
    const BatchComplex phase{sample.re / length, sample.im / length};
    for (int antenna = 0; antenna < size_; ++antenna) {
      add_multiple(channel[antenna], link.mean[antenna], phase);
      add_multiple(row(samples_, place)[antenna], link.weight * link.mean[antenna], phase);
    }
  }
  for (int index = 0; index < num_pilots_ * size_; ++index) {
    add_scaled(observations_[index], 1, source.next());
  }
  for (int place = 0; place < num_ues_; ++place) {
    add_mapped(links[place].estimator, row(observations_, pilots_[place]), row(samples_, place));
  }
}

}  // namespace cfduplex::sampled
