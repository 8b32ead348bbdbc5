#!/usr/bin/env bash
# Prints rules.yaml as the Prometheus Operator wants it, for `kubectl apply -f -`.
set -euo pipefail

cat <<'END'
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: ringd
spec:
END
sed 's/^/  /' "$(dirname "$0")/rules.yaml"
