// The downlink of local precoders. With the moments of local_moments.hpp and η = ρ / g,
//
//   SINR[k] = |Σ_j √η[j,k] μ[j,k,k]|²
//             / (Σ_j Σ_q η[j,q] t[j,q,k] + Σ_{q mate} |Σ_j √η[j,q] μ[j,q,k]|² + U[k]).
//
// Each AP is sampled in turn and added to these sums, so only one AP's moments exist at a time.
#pragma once

#include <vector>

#include "se/filters/job.hpp"
#include "se/filters/local/local_moments.hpp"

namespace cfduplex::filters {

class LocalDownlink {
 public:
  static double workspace_bytes(const Direction& direction);
  void evaluate(const Job& job, bool is_partial, LocalMoments& moments);

 private:
  void share_budget(const Direction& direction, int ap);
  Pack add_ap(const Direction& direction, int ap, int version, const LocalMoments& moments);
  void record(const Job& job, int version) const;

  double unit_ = 0;                  // of power, so that its scale cannot cause an overflow
  std::vector<double> allocation_;   // ρ, by served UE
  std::vector<Pack> covariance_;     // Σ η E v vᴴ of one AP
  std::vector<Pack> noncoherent_;    // by version and UE
  std::vector<Complex> amplitudes_;  // by version, UE q and the member of its group that receives
};

}  // namespace cfduplex::filters
