# Has the Prometheus Operator scrape ringd, and each pod that is labelled ringd/proxy.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - monitors.yaml
