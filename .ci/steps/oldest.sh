# The quick tests, with the oldest versions that pyproject.toml allows. Needs: wheel.
python -m venv "$here"
python .ci/requirements.py test --oldest | tee "$here/requirements.txt" | xargs
quietly "$here/bin/pip" install --no-compile --only-binary :all: \
  -r "$here/requirements.txt" "$work"/wheel/*.whl
quick_tests "$here/bin/pytest"
