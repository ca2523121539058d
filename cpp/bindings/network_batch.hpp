#pragma once

#include <pybind11/complex.h>

#include <functional>

#include "bindings.hpp"
#include "se/prepared.hpp"

namespace cfduplex::bindings {

/// The arrays of a Python Network, which may be a batch. It is immutable and valid once built.
class NetworkBatch {
 public:
  /// `fields` are those of the Python class, with their shapes checked. Their values are checked
  /// here, unless `fields` has the key "_is_valid". With the key "_check_only", nothing else may be
  /// done with it.
  explicit NetworkBatch(const py::dict& fields);
  NetworkBatch(const NetworkBatch&) = delete;
  NetworkBatch& operator=(const NetworkBatch&) = delete;

  std::int64_t size() const { return size_; }
  int num_aps() const { return first_.num_aps(); }
  int num_ues() const { return first_.num_ues(); }
  /// The first network, which is the only one unless this is a batch. Needs the GIL.
  const Prepared& first() const { return prepared_; }

  /// A new array with the shape `item_shape` for each network. Needs the GIL.
  template <class Scalar>
  Array<Scalar> output(std::vector<py::ssize_t> item_shape) const {
    if (is_batch_) item_shape.insert(item_shape.begin(), size_);
    return Array<Scalar>(item_shape);
  }
  /// An output of one value per network, as a Python scalar unless this is a batch.
  py::object scalars(const py::array& values) const {
    return is_batch_ ? py::object(values) : values.attr("item")();
  }

  using Task = std::function<void(std::int64_t item, const Prepared& prepared, const Poll& poll)>;
  /// Runs every network through a task, without the GIL. Each thread makes a task of its own.
  void for_each(int threads, const std::function<Task()>& make_task) const;
  /// The same for a task that prepares the networks itself, or needs that not. `known` has the
  /// network's estimates or is null. `tick` is called now and then, with the GIL.
  using RawTask = std::function<void(std::int64_t item, const Network& network,
                                     const Estimates* known, const Poll& poll)>;
  void for_each_raw(int threads, const std::function<RawTask()>& make_task,
                    const std::function<void()>& tick = {}) const;

 private:
  /// An argument that is absent, a scalar, shared by the batch or given for each network.
  template <class Scalar>
  struct Field {
    Field(const py::dict& fields, const char* name, int item_dimensions);
    template <class Dense>
    void load(std::int64_t item, int rows, int cols, Dense& to) const;

    std::optional<Array<Scalar>> array;
    bool is_scalar = false;
    bool is_per_item = false;
  };

  void load(std::int64_t item, Network& network) const;
  void validate_items(const Poll& poll) const;

  Field<double> gain_, pilot_power_, ul_power_, dl_power_, ap_ap_gain_, ue_ue_gain_, dl_allocation_;
  Field<double> rician_factor_;
  Field<std::complex<double>> correlation_, line_of_sight_;
  Field<bool> is_uplink_, serves_, active_;
  Field<std::int64_t> pilots_, pilot_length_, antennas_;
  bool is_batch_ = false;
  std::int64_t size_ = 1;
  Network first_;
  Prepared prepared_;
};

void bind_fading(py::module_& module);

/// The rows of all links as an array of this shape, or None if there are none.
py::object link_array(const LinkRows& rows, const std::vector<py::ssize_t>& shape);

enum class Drawn { kValues, kShapes };

/// The keyword arguments of the Python Network. With kShapes, what a scenario draws is left unset.
py::dict network_fields(const Network& network, Drawn drawn = Drawn::kValues);

}  // namespace cfduplex::bindings
