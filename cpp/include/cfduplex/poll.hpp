#pragma once

#include <functional>

namespace cfduplex {

/// Lets the caller stop a long computation. Kernels call it every few milliseconds or more often,
/// and a std::exception that it throws ends the computation. An empty Poll does nothing.
class Poll {
 public:
  Poll() = default;
  explicit Poll(std::function<void()> callback) : callback_(std::move(callback)) {}

  void operator()() const {
    if (callback_) callback_();
  }

 private:
  std::function<void()> callback_;
};

}  // namespace cfduplex
