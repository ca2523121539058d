# The quick tests on the newest Python, from PATH or else from conda-forge. Needs: wheel.
version=3.14
if ! "python$version" -V &>/dev/null; then
  command -v micromamba >/dev/null || { echo "Install python$version or micromamba." && false; }
  quietly micromamba create -y -r "$here/mamba" -p "$here/python" -c conda-forge "python=$version"
  PATH=$PATH:$here/python/bin
fi
"python$version" -m venv "$here/env"
sdist=("$work"/wheel/dist/*.tar.gz)
CFDUPLEX_LEVELS=avx2 quietly "$here/env/bin/pip" install --no-compile "${sdist[0]}[test]"
quick_tests "$here/env/bin/pytest"
