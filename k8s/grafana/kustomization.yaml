# The dashboard, with the label by which Grafana's sidecar finds it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
configMapGenerator:
  - name: ringd-dashboard
    files: [ringd.json]
    options:
      disableNameSuffixHash: true
      labels: {grafana_dashboard: "1"}
