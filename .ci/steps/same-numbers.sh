# Holds ARM and Windows against x86-64 Linux, and the C++ example on all three against Python.
# Needs: wheel, sanitizers, aarch64, windows.
python .ci/compare_platforms.py "$work"/{sanitizers,aarch64,windows}/every_path.txt
python .ci/compare_consumer.py "$work"/{sanitizers,aarch64,windows}/{,released_}consumer.txt
