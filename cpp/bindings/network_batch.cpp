#include "network_batch.hpp"

#include <memory>
#include <stdexcept>

#include "support/parallel.hpp"

namespace cfduplex::bindings {

template <class Scalar>
NetworkBatch::Field<Scalar>::Field(const py::dict& fields, const char* name, int item_dimensions) {
  if (fields[name].is_none()) return;
  array = fields[name].cast<Array<Scalar>>();
  is_scalar = array->ndim() == 0;
  is_per_item = array->ndim() > item_dimensions;
}

template <class Scalar>
template <class Dense>
void NetworkBatch::Field<Scalar>::load(std::int64_t item, int rows, int cols, Dense& to) const {
  if (!array || (item != 0 && !is_per_item)) return;
  to.resize(rows, cols);
  if (is_scalar) {
    to.setConstant(static_cast<typename Dense::Scalar>(*array->data()));
    return;
  }
  copy_in(array->data() + item * to.size(), to);
}

NetworkBatch::NetworkBatch(const py::dict& fields)
    : gain_(fields, "gain", 2),
      pilot_power_(fields, "pilot_power", 1),
      ul_power_(fields, "ul_power", 1),
      dl_power_(fields, "dl_power", 1),
      ap_ap_gain_(fields, "ap_ap_gain", 2),
      ue_ue_gain_(fields, "ue_ue_gain", 2),
      dl_allocation_(fields, "dl_allocation", 2),
      rician_factor_(fields, "rician_factor", 2),
      correlation_(fields, "correlation", 4),
      line_of_sight_(fields, "line_of_sight", 3),
      is_uplink_(fields, "is_uplink", 1),
      serves_(fields, "serves", 2),
      active_(fields, "active", 1),
      pilots_(fields, "pilots", 1),
      pilot_length_(fields, "pilot_length", 0),
      antennas_(fields, "antennas", 1),
      is_batch_(gain_.is_per_item) {
  const auto gain = fields["gain"].cast<py::array>();
  if (is_batch_) size_ = gain.shape(0);
  first_.gain.resize(gain.shape(gain.ndim() - 2), gain.shape(gain.ndim() - 1));
  first_.tx_antennas = fields["tx_antennas"].cast<std::optional<int>>();
  first_.coherence_length = fields["coherence_length"].cast<int>();
  first_.noise_power = fields["noise_power"].cast<double>();
  first_.ue_noise_power = fields["ue_noise_power"].cast<std::optional<double>>();
  load(0, first_);
  const bool is_valid = fields.contains("_is_valid");
  const bool is_for_use = !fields.contains("_check_only");
  const Poll poll = signal_poll();
  const auto prepare = [&] {
    if (!is_valid) validate_items(poll);
    if (is_for_use) prepared_.update(first_, poll);
  };
  // One i.i.d. network usually takes less time than releasing the GIL does.
  if (!is_batch_ && first_.is_iid()) {
    prepare();
  } else {
    without_gil(prepare);
  }
}

void NetworkBatch::validate_items(const Poll& poll) const {
  if (!is_batch_) return validate(first_, poll);
  Network network = first_;
  for (std::int64_t item = 0; item < size_; ++item) {
    if (item != 0) load(item, network);
    if (item % 64 == 63) poll();
    try {
      validate(network, poll);
    } catch (const std::invalid_argument& error) {
      refuse(std::string(error.what()) + " (in item " + std::to_string(item) + " of the batch)");
    }
  }
}

// Past item 0 it writes only what differs, so `network` must have started as a copy of the first.
void NetworkBatch::load(std::int64_t item, Network& network) const {
  const int aps = num_aps();
  const int ues = num_ues();
  gain_.load(item, aps, ues, network.gain);
  is_uplink_.load(item, ues, 1, network.is_uplink);
  active_.load(item, ues, 1, network.active);
  if (item == 0 || antennas_.is_per_item) {
    antennas_.load(item, aps, 1, network.ap_antennas);
    network.antennas = network.ap_antennas[0];
    if ((network.ap_antennas.array() == network.antennas).all()) network.ap_antennas.resize(0);
  }
  pilots_.load(item, ues, 1, network.pilots);
  if (pilot_length_.array) {
    const std::int64_t* lengths = pilot_length_.array->data();
    network.pilot_length = static_cast<int>(lengths[pilot_length_.is_per_item ? item : 0]);
  }
  pilot_power_.load(item, ues, 1, network.pilot_power);
  ul_power_.load(item, ues, 1, network.ul_power);
  dl_power_.load(item, aps, 1, network.dl_power);
  ap_ap_gain_.load(item, aps, aps, network.ap_ap_gain);
  ue_ue_gain_.load(item, ues, ues, network.ue_ue_gain);
  serves_.load(item, aps, ues, network.serves);
  dl_allocation_.load(item, aps, ues, network.dl_allocation);
  rician_factor_.load(item, aps, ues, network.rician_factor);
  if (line_of_sight_.array) {
    line_of_sight_.load(item, aps * ues, network.antennas, network.line_of_sight);
  }
  if (correlation_.array) {
    correlation_.load(item, aps * ues * network.antennas, network.antennas, network.correlation);
  }
}

void NetworkBatch::for_each_raw(int threads, const std::function<RawTask()>& make_task,
                                const std::function<void()>& tick) const {
  const auto make_worker = [&]() -> Worker {
    return [this, network = is_batch_ ? first_ : Network(), task = make_task()](
               std::int64_t item, const Poll& poll) mutable {
      if (item == 0) return task(item, first_, prepared_.estimates, poll);
      load(item, network);
      task(item, network, nullptr, poll);
    };
  };
  without_gil([&] { parallel_for(size_, threads, make_worker, signal_poll(tick)); });
}

void NetworkBatch::for_each(int threads, const std::function<Task()>& make_task) const {
  for_each_raw(threads, [&]() -> RawTask {
    return
        [prepared = std::make_shared<Prepared>(), task = make_task()](
            std::int64_t item, const Network& network, const Estimates* known, const Poll& poll) {
          prepared->update(network, poll, known);
          task(item, *prepared, poll);
        };
  });
}

py::object link_array(const LinkRows& rows, const std::vector<py::ssize_t>& shape) {
  if (rows.size() == 0) return py::none();
  return Array<std::complex<double>>(shape, rows.data());
}

py::dict network_fields(const Network& network, Drawn drawn) {
  const py::ssize_t aps = network.num_aps();
  const py::ssize_t ues = network.num_ues();
  const py::ssize_t antennas = network.antennas;
  py::dict fields;
  const auto add = [&](const char* name, const auto& dense, const std::vector<py::ssize_t>& shape) {
    using Scalar = typename std::decay_t<decltype(dense)>::Scalar;
    fields[name] = py::none();
    if (dense.size() == 0) return;
    Array<std::conditional_t<std::is_same_v<Scalar, int>, std::int64_t, Scalar>> array(shape);
    if (drawn == Drawn::kValues) copy_out(dense, array.mutable_data());
    fields[name] = array;
  };
  add("gain", network.gain, {aps, ues});
  add("is_uplink", network.is_uplink, {ues});
  add("active", network.active, {ues});
  add("pilots", network.pilots, {ues});
  add("ul_power", network.ul_power, {ues});
  add("ap_ap_gain", network.ap_ap_gain, {aps, aps});
  add("ue_ue_gain", network.ue_ue_gain, {ues, ues});
  add("serves", network.serves, {aps, ues});
  add("dl_allocation", network.dl_allocation, {aps, ues});
  add("correlation", network.correlation, {aps, ues, antennas, antennas});
  add("rician_factor", network.rician_factor, {aps, ues});
  add("line_of_sight", network.line_of_sight, {aps, ues, antennas});
  fields["pilot_power"] = to_array(network.pilot_power);
  fields["dl_power"] = to_array(network.dl_power);
  fields["antennas"] = network.antennas;
  if (network.ap_antennas.size() != 0) {
    fields["antennas"] = to_array(network.ap_antennas.cast<std::int64_t>().eval());
  }
  fields["tx_antennas"] = network.tx_antennas;
  fields["pilot_length"] = network.pilot_length;
  fields["coherence_length"] = network.coherence_length;
  fields["noise_power"] = network.noise_power;
  fields["ue_noise_power"] = network.ue_noise_power;
  return fields;
}

}  // namespace cfduplex::bindings
