file(GLOB_RECURSE CFDUPLEX_SOURCES CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/cpp/src/*.cpp)

# clang-cl takes GCC's options behind this prefix.
set(gnu "")
if(MSVC)
  set(gnu /clang:)
endif()

# Compensated sums break if a multiplication is fused into the addition that follows it.
set_source_files_properties(${PROJECT_SOURCE_DIR}/cpp/src/se/closed_form/running_sums.cpp PROPERTIES
  COMPILE_OPTIONS ${gnu}-ffp-contract=off SKIP_UNITY_BUILD_INCLUSION ON)

# Adds the core as the static library `name`.
function(cfduplex_add_core name)
  add_library(${name} STATIC ${CFDUPLEX_SOURCES})
  target_include_directories(${name}
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include> $<INSTALL_INTERFACE:include>
    PRIVATE ${PROJECT_SOURCE_DIR}/cpp/src)
  target_link_libraries(${name} PUBLIC Eigen3::Eigen Threads::Threads)
  target_compile_features(${name} PUBLIC cxx_std_17)
  # One alignment for every -march, so matrices can pass between the library and its users.
  target_compile_definitions(${name} PUBLIC EIGEN_MAX_ALIGN_BYTES=64 PRIVATE EIGEN_MPL2_ONLY)
  target_compile_options(${name} PRIVATE
    ${gnu}-Wall ${gnu}-Wextra ${gnu}-fno-math-errno ${gnu}-ffp-contract=fast)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # g++ 12 reports false uninitialized values inside Eigen's AVX-512 code.
    target_compile_options(${name} PRIVATE -Wno-maybe-uninitialized -Wno-uninitialized)
    if(MINGW)
      # GCC spills AVX registers with aligned moves, but cannot align the stack of Windows for
      # them. And one unit has more sections than a plain object file holds.
      target_compile_options(${name} PUBLIC -Wa,-muse-unaligned-vector-move -Wa,-mbig-obj)
    endif()
  endif()
  set_target_properties(${name} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_EXTENSIONS OFF)
  # Parsing Eigen once, not once per file, makes a clean build several times faster.
  if(NOT DEFINED CMAKE_UNITY_BUILD)
    set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endfunction()
