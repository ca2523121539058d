// Correlated and Rician fading, and the clusters that go with them.
#include "cfduplex/fading.hpp"

#include "network_batch.hpp"

namespace cfduplex::bindings {
namespace {

/// The estimate statistics (A, C, h) of one link, for the tests.
py::tuple link_statistics(const NetworkBatch& batch, int ap, int ue) {
  check_count("ap", ap, 0, batch.num_aps() - 1);
  check_count("ue", ue, 0, batch.num_ues() - 1);
  LinkStatistics link;
  if (batch.first().estimates->is_iid()) refuse("the fading is i.i.d.");
  batch.first().estimates->arrays.link(ap, ue, link);
  return py::make_tuple(to_array(link.factor), to_array(link.error), to_array(link.mean));
}

py::object scattering_matrices(int antennas, const py::object& azimuths,
                               const py::object& elevations, double azimuth_spread_deg,
                               double elevation_spread_deg) {
  const auto azimuth_deg = to_eigen<Eigen::VectorXd>(azimuths);
  const auto elevation_deg = to_eigen<Eigen::VectorXd>(elevations);
  const LinkRows rows = without_gil([&] {
    return local_scattering(antennas, azimuth_deg, elevation_deg, azimuth_spread_deg,
                            elevation_spread_deg, signal_poll());
  });
  return link_array(rows, {azimuth_deg.size(), antennas, antennas});
}

py::object array_responses(int antennas, const py::object& azimuths, const py::object& elevations) {
  const LinkRows rows = line_of_sight(antennas, to_eigen<Eigen::VectorXd>(azimuths),
                                      to_eigen<Eigen::VectorXd>(elevations));
  return link_array(rows, {rows.rows(), antennas});
}

py::tuple fading_from_positions(const py::object& ap_positions_m, const py::object& ue_positions_m,
                                int antennas, std::optional<double> angular_spread_deg, bool rician,
                                double height_m, std::optional<double> wrap_around_m) {
  const Geometry geometry{to_eigen<Positions>(ap_positions_m), to_eigen<Positions>(ue_positions_m),
                          height_m, wrap_around_m};
  Network network;
  network.antennas = antennas;
  without_gil([&] { set_fading({angular_spread_deg, rician}, geometry, network, signal_poll()); });
  const py::ssize_t aps = geometry.ap_positions_m.rows();
  const py::ssize_t ues = geometry.ue_positions_m.rows();
  return py::make_tuple(link_array(network.correlation, {aps, ues, antennas, antennas}),
                        rician ? py::object(to_array(network.rician_factor)) : py::none(),
                        link_array(network.line_of_sight, {aps, ues, antennas}));
}

}  // namespace

void bind_fading(py::module_& module) {
  module.def("check_array_size", &check_array_size);
  module.def("link_statistics", &link_statistics);
  module.def("local_scattering", &scattering_matrices);
  module.def("line_of_sight", &array_responses);
  module.def("fading_from_positions", &fading_from_positions);
  module.def("per_pilot_clusters",
             [](const py::object& gain, const py::object& pilots, const py::object& is_uplink) {
               return to_array(per_pilot_clusters(to_eigen<Eigen::MatrixXd>(gain),
                                                  to_eigen<Eigen::VectorXi>(pilots),
                                                  to_eigen<Flags>(is_uplink)));
             });
}

}  // namespace cfduplex::bindings
