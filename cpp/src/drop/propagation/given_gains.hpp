// Gains that the user gives, in place of a model.
#pragma once

#include <memory>

#include "drop/propagation/model.hpp"

namespace cfduplex {

/// The given gains if there are any, or else the model's. `propagation` must outlive it.
std::unique_ptr<LinkGains> make_link_gains(const Propagation& propagation, const Layout& layout);

/// No gain, with its residual, may be above `highest`.
void check_given_gains(const Scenario& scenario, double highest);

}  // namespace cfduplex
