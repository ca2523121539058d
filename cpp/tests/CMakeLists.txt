# Checks that Python cannot make: sanitizers, other platforms, and counting allocations.
cmake_minimum_required(VERSION 3.20)
project(cfduplex_tests LANGUAGES CXX)
enable_testing()

# Through the example, which so also proves add_subdirectory and find_package.
set(CFDUPLEX_SOURCE ${PROJECT_SOURCE_DIR}/../.. CACHE PATH "Empty to test an installed library")
add_subdirectory(${PROJECT_SOURCE_DIR}/../../examples/cpp example)
if(NOT CFDUPLEX_SOURCE)
  find_package(cfduplex REQUIRED)
endif()

add_executable(every_path every_path.cpp)
target_link_libraries(every_path PRIVATE cfduplex::cfduplex)
add_test(NAME every_path COMMAND every_path)

# The example as it was released. It must keep compiling, and is never edited.
add_executable(released_consumer ${PROJECT_SOURCE_DIR}/../../tests/released/consumer.cpp)
target_link_libraries(released_consumer PRIVATE cfduplex::cfduplex)
add_test(NAME released_consumer COMMAND released_consumer)

if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  add_executable(no_allocation no_allocation.cpp)
  target_link_libraries(no_allocation PRIVATE cfduplex::cfduplex)
  # Eigen calls malloc; the rest are the forms of operator new.
  target_link_options(no_allocation PRIVATE
    LINKER:--wrap=malloc,--wrap=realloc,--wrap=_Znwm,--wrap=_ZnwmSt11align_val_t)
  add_test(NAME no_allocation COMMAND no_allocation)
endif()
