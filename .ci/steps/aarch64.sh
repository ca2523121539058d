# Installs the library for ARM Linux, builds cpp/tests and the C++ example against that, and runs
# them under QEMU. Needs: packages, tools.
cross=(-DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64
  -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ -DCMAKE_BUILD_TYPE=None
  -DCMAKE_PREFIX_PATH="$(site_packages);$here/installed")
quietly cmake -S . -B "$here/library" "${cross[@]}" -DCMAKE_CXX_FLAGS="-O1 -DNDEBUG" \
  -DCMAKE_INSTALL_PREFIX="$here/installed"
quietly cmake --build "$here/library" -j 1 --target install
quietly cmake -S cpp/tests -B "$here/tests" "${cross[@]}" -DCFDUPLEX_SOURCE=
quietly cmake --build "$here/tests" -j 1 --target every_path consumer released_consumer
record_numbers "$here/tests" qemu-aarch64-static -L /usr/aarch64-linux-gnu
