#!/usr/bin/env bash
# As root, installs the named Debian packages. The tests start their own servers, so no service
# that comes with these is started, now or at the next boot.
set -euo pipefail

policy=/usr/sbin/policy-rc.d
if [[ ! -e $policy ]]; then
  trap 'rm -f "$policy"' EXIT
  printf '#!/bin/sh\nexit 101\n' >"$policy"
  chmod +x "$policy"
fi

services() { find /lib/systemd/system -maxdepth 1 -name '*.service' -printf '%f\n' 2>/dev/null | sort; }
before=$(services || true)

export DEBIAN_FRONTEND=noninteractive
apt-get update -qq
apt-get install -qq -y --no-install-recommends -o Dpkg::Use-Pty=0 "$@" >/dev/null

if command -v systemctl >/dev/null; then
  comm -13 <(echo "$before") <(services) | xargs -r systemctl --quiet disable || true
fi
