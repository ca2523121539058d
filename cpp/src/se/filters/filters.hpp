// The local and centralized MMSE schemes of docs/mmse.md, as rows of the table of schemes. Their
// workspaces only grow, and not with the number of realizations.
#pragma once

#include "se/schemes.hpp"

namespace cfduplex::filters {

/// "l-mmse" and "lp-mmse".
void check_local(const SeJob& job);
void evaluate_local(const SeJob& job, Evaluation& result);
/// "c-mmse", "p-mmse" and "p-rzf".
void check_central(const SeJob& job);
void evaluate_central(const SeJob& job, Evaluation& result);

}  // namespace cfduplex::filters
