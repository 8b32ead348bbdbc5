# ./dev package

# Prints the Debian packages that hold the libraries of some programs.
library_packages() (
  # dpkg-shlibdeps insists on a source package around it.
  cd "$(mktemp -d)" || exit
  trap 'rm -rf "$PWD"' EXIT
  mkdir debian
  touch debian/control
  dpkg-shlibdeps -O --warnings=0 "$@" | sed 's/^shlibs:Depends=//'
)

# Prints the notices of the code that is inside the programs. A shared library's package has its own.
third_party_notices() {
  local package
  echo "ringd's programs contain code from these Debian packages. The terms below are for that code."
  for package in node-react libcli11-dev libxxhash-dev; do
    printf '\n==== %s ====\n\n' "$package"
    cat "/usr/share/doc/$package/copyright" || return
  done
}

# Installs docs/ under a folder, with a link at each path that the first release installed.
install_manual() {
  local file name
  find docs -type f -exec install -D -m 644 {} "$1/{}" \;
  while read -r name file; do
    ln -s "$file" "$1/docs/$name"
  done <packaging/manual-links.txt
}

# Writes the programs in bin/ to a .deb in a folder.
write_deb() (
  local root program depends
  umask 022
  root=$(mktemp -d)
  trap 'rm -rf "$root"' EXIT
  chmod 755 "$root"
  install -D -t "$root/DEBIAN" packaging/{postinst,prerm}
  install -D --strip -t "$root/usr/bin" "${PROGRAMS[@]/#/bin/}"
  install -D -m 644 -t "$root/lib/systemd/system" packaging/ringd.service
  install -D -m 644 packaging/ringd.default "$root/etc/default/ringd"
  echo /etc/default/ringd >"$root/DEBIAN/conffiles"
  for program in "${PROGRAMS[@]}"; do
    install -D -m 644 packaging/completion.bash "$root/usr/share/bash-completion/completions/$program"
  done
  install -D -m 644 -t "$root/usr/share/doc/ringd" README.md
  # Of all the names in that folder, Debian's slim images keep only this one.
  third_party_notices >"$root/usr/share/doc/ringd/copyright"
  install_manual "$root/usr/share/doc/ringd"
  install -D -m 644 -t "$root/usr/share/ringd" examples/sessions.yaml k8s/alerts/rules.yaml \
    k8s/grafana/ringd.json
  (cd "$root" && find lib usr -type f -exec md5sum {} + >DEBIAN/md5sums)

  depends=$(library_packages "$root"/usr/bin/*)
  sed -e "s/@VERSION@/$(release)/; s/@ARCHITECTURE@/$(dpkg --print-architecture)/" \
    -e "s/@SIZE@/$(du -sk "$root" | cut -f1)/; s/@DEPENDS@/$depends/" \
    packaging/control >"$root/DEBIAN/control"
  dpkg-deb --root-owner-group --build "$root" "$1" >/dev/null
)

dev_package() {
  need deb
  build_programs
  mkdir -p dist
  # The image installs whichever it finds there.
  rm -f dist/ringd_*.deb
  write_deb dist
  run_steps package_
  say "wrote $(echo dist/*)"
}
