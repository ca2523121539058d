# A project of its own that uses cfduplex: installed, or from the sources in CFDUPLEX_SOURCE.
cmake_minimum_required(VERSION 3.20)
project(consumer LANGUAGES CXX)

if(CFDUPLEX_SOURCE)
  add_subdirectory(${CFDUPLEX_SOURCE} cfduplex)
else()
  find_package(cfduplex 0.1 REQUIRED)
endif()

add_executable(consumer consumer.cpp)
target_link_libraries(consumer PRIVATE cfduplex::cfduplex)
