// The whole library. network.hpp states the conventions that hold throughout.
#pragma once

#include "cfduplex/energy.hpp"
#include "cfduplex/evaluate.hpp"
#include "cfduplex/evaluator.hpp"
#include "cfduplex/fading.hpp"
#include "cfduplex/frame.hpp"
#include "cfduplex/network.hpp"
#include "cfduplex/pilots.hpp"
#include "cfduplex/power.hpp"
#include "cfduplex/scenario.hpp"
#include "cfduplex/schedule.hpp"
#include "cfduplex/simulate.hpp"
#include "cfduplex/solve.hpp"
#include "cfduplex/traffic.hpp"
