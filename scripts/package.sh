# ./dev package

dev_package() {
  source scripts/install.sh
  build_programs
  local name stage
  name=ringd-$(release)-linux-$(uname -m)
  stage=$(mktemp -d)
  dev_install "$stage/$name"
  mkdir -p dist
  tar -C "$stage" --owner=0 --group=0 -czf "dist/$name.tar.gz" "$name"
  rm -rf "$stage"
  run_steps package_
  say "wrote $(echo dist/*)"
}
