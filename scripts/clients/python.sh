# The Python client's steps.

# The package builds its message classes from these descriptors when it is imported.
prepare_python() {
  local out=client/python/ringd/api.binpb
  protoc -Iproto --include_imports -o"$out.$$" ringd/v1/lookup.proto ringd/v1/admin.proto &&
    mv "$out.$$" "$out"
}

# Builds in a copy, since setuptools leaves its work beside the source.
build_python_wheel() {
  local stage
  stage=$(mktemp -d)
  prepare_python
  cp -r client/python/. "$stage"
  "$PYTHON" -m pip wheel -q --no-index --no-deps --no-build-isolation --no-cache-dir -w "$1" "$stage"
  rm -rf "$stage"
}

package_python() {
  need python-wheel
  build_python_wheel dist
}

lint_python_client_types() {
  "$PYTHON" -m mypy --config-file=client/python/pyproject.toml --cache-dir="$CACHE/mypy-client" \
    client/python/ringd examples/cache_aside.py tests/clients/drivers/python.py
}
