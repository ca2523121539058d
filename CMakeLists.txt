cmake_minimum_required(VERSION 3.20)

# Before project(), which would choose Debug for clang-cl.
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR
   AND NOT CMAKE_BUILD_TYPE AND NOT DEFINED ENV{CMAKE_BUILD_TYPE})
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
project(cfduplex VERSION 0.3.0 LANGUAGES CXX)

option(CFDUPLEX_PYTHON "Build the Python extension modules instead of the C++ library" OFF)

# Not `if(MSVC)`, which holds for clang-cl too.
if(CMAKE_CXX_COMPILER_ID STREQUAL "MSVC")
  message(FATAL_ERROR "cfduplex needs the vector extensions of GCC or Clang, which MSVC lacks. "
    "Use clang-cl (with Visual Studio, set CMAKE_GENERATOR_TOOLSET=ClangCL), MinGW or WSL.")
endif()

# No version is asked for: Eigen 5 refuses "3.4", and Eigen 3.4.0 refuses the range "3.4...5".
# The suffix finds the copy that the cmeel-eigen wheel puts in site-packages.
if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 REQUIRED NO_MODULE PATH_SUFFIXES cmeel.prefix/share/eigen3/cmake)
  if(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "cfduplex needs Eigen 3.4 or later, but ${Eigen3_DIR} has "
      "${Eigen3_VERSION}. Set Eigen3_DIR to a newer one.")
  endif()
endif()
find_package(Threads REQUIRED)

include(cpp/cmake/core.cmake)
if(CFDUPLEX_PYTHON)
  include(cpp/cmake/python.cmake)
else()
  include(cpp/cmake/library.cmake)
endif()
