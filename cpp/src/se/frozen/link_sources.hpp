// The moments of each family of schemes, for the table of schemes. A source lives in the job's
// workspaces, and the job's other members must outlive its use.
#pragma once

#include "moments/link_moments.hpp"
#include "se/prepared.hpp"
#include "support/workspaces.hpp"

namespace cfduplex {

struct LinkJob {
  const Prepared& prepared;
  const EvaluationOptions& options;
  const Poll& poll;
  Workspaces& workspaces;
};

/// Exact for the prepared UEs.
LinkSource& closed_form_links(const LinkJob& job);
/// "l-mmse" and "lp-mmse", on the job's realizations.
LinkSource& sampled_links(const LinkJob& job);
/// The centralized schemes, by a deterministic equivalent.
LinkSource& equivalent_links(const LinkJob& job);

}  // namespace cfduplex
