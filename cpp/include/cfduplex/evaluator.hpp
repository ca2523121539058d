#pragma once

#include <Eigen/Core>
#include <memory>

#include "cfduplex/evaluate.hpp"
#include "cfduplex/network.hpp"

namespace cfduplex {

/// The spectral efficiency of a network whose modes, UEs and gains change from slot to slot. For a
/// closed form without LSFD, single changes of mode update the sums behind each SINR, with their
/// rounding errors, so they are cheap and do not drift. Otherwise each new SE is a whole
/// evaluation. One object must not be used from two threads at once.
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

  /// As Network::active. With no active UE, every SE is 0.
  void set_active(const Flags& active);
  /// New large-scale gains. `ue_ue_gain` and `serves` stay as they are unless given, as do the
  /// pilots and the kind of fading.
  void set_gain(const Eigen::MatrixXd& gain, const Eigen::MatrixXd& ue_ue_gain = {},
                const FlagMatrix& serves = {});
  /// Searches on from the present modes as the scheduler kAuto does, and never lowers the weighted
  /// sum SE. `weights` is (K), or empty for all ones; if nobody counts, the modes stay.
  void improve(const Eigen::VectorXd& weights = {}, const Poll& poll = {});

  const Network& network() const;
  const Modes& modes() const;
  /// (K) in bit/s/Hz.
  Eigen::VectorXd se(const Poll& poll = {});
  /// (M, 4): the change in the weighted sum SE if that AP alone took that Mode. `weights` is (K),
  /// or empty for all ones.
  Eigen::MatrixXd marginal_gains(const Eigen::VectorXd& weights = {}, const Poll& poll = {});

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace cfduplex
