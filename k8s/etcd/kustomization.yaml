# Three ringd on a three-member etcd.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - etcd.yaml
  - network-policy.yaml
patches:
  - path: replicas.yaml
    target: {kind: StatefulSet, name: ringd}
