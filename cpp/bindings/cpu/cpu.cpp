// Built for the baseline processor, so it is safe to load anywhere. It uses the plain C API
// because pybind11 would add seconds to the build for one function.
#include <Python.h>

#include <array>

namespace {

PyObject* instruction_sets(PyObject* /*module*/, PyObject* /*arguments*/) {
#if defined(__x86_64__)
  __builtin_cpu_init();
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                    __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
  const bool avx512 = avx2 && __builtin_cpu_supports("avx512f") &&
                      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512cd") &&
                      __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  if (avx512) return Py_BuildValue("(ssss)", "avx512", "avx2", "x86-64", "generic");
  if (avx2) return Py_BuildValue("(sss)", "avx2", "x86-64", "generic");
  return Py_BuildValue("(ss)", "x86-64", "generic");
#else
  return Py_BuildValue("(s)", "generic");
#endif
}

std::array<PyMethodDef, 2> methods = {
    {{"instruction_sets", instruction_sets, METH_NOARGS, "What this processor runs, best first."},
     {}}};

PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "_cpu", nullptr, 0, methods.data(), nullptr, nullptr, nullptr, nullptr};

}  // namespace

// NOLINTNEXTLINE(bugprone-reserved-identifier): Python fixes the name.
PyMODINIT_FUNC PyInit__cpu() { return PyModuleDef_Init(&definition); }
