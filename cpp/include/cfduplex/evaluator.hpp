#pragma once

#include <Eigen/Core>
#include <memory>

#include "cfduplex/evaluate.hpp"
#include "cfduplex/network.hpp"

namespace cfduplex {

/// The spectral efficiency of a network whose modes change one AP at a time. For a closed form
/// without LSFD it caches the sums behind each SINR, with their rounding errors, so updates are
/// cheap and do not drift. Otherwise each new SE is a whole evaluation. One object must not be used
/// from two threads at once.
class Evaluator {
 public:
  Evaluator(Network network, const Modes& modes, const EvaluationOptions& options = {});
  Evaluator(Evaluator&&) noexcept;
  Evaluator& operator=(Evaluator&&) noexcept;
  ~Evaluator();

  void set_mode(int ap, Mode mode);
  void set_modes(const Modes& modes);
  /// Changes the UEs' directions and keeps their pilots.
  void set_directions(const Flags& is_uplink);

  const Network& network() const;
  const Modes& modes() const;
  /// (K) in bit/s/Hz.
  Eigen::VectorXd se();
  /// (M, 4): the change in the weighted sum SE if that AP alone took that Mode. `weights` is (K),
  /// or empty for all ones. `poll` is called between whole evaluations.
  Eigen::MatrixXd marginal_gains(const Eigen::VectorXd& weights = {}, const Poll& poll = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace cfduplex
