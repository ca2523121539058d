cmake_minimum_required(VERSION 3.20)
project(cfduplex VERSION 0.1.0 LANGUAGES CXX)

option(CFDUPLEX_PYTHON "Build the Python extension modules instead of the C++ library" OFF)

if(MSVC)
  message(FATAL_ERROR "cfduplex needs the vector extensions of GCC or Clang; on Windows, use WSL")
endif()
if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# The suffix finds the copy that the cmeel-eigen wheel puts in site-packages.
if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 3.4 REQUIRED NO_MODULE PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
endif()
find_package(Threads REQUIRED)

include(cpp/cmake/core.cmake)
if(CFDUPLEX_PYTHON)
  include(cpp/cmake/python.cmake)
else()
  include(cpp/cmake/library.cmake)
endif()
