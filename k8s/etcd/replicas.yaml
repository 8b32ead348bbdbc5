- {op: replace, path: /spec/replicas, value: 3}
- op: add
  path: /spec/template/spec/topologySpreadConstraints
  value:
    - maxSkew: 1
      topologyKey: kubernetes.io/hostname
      whenUnsatisfiable: ScheduleAnyway
      labelSelector:
        matchLabels: {app.kubernetes.io/name: ringd}

# etcd's certificates take the place of the volume.
- {op: remove, path: /spec/volumeClaimTemplates}
- op: add
  path: /spec/template/spec/volumes/-
  value: {name: etcd, secret: {secretName: ringd-etcd-client-tls}}
- {op: test, path: /spec/template/spec/containers/0/volumeMounts/0/name, value: data}
- op: replace
  path: /spec/template/spec/containers/0/volumeMounts/0
  value: {name: etcd, mountPath: /etc/ringd/etcd, readOnly: true}

- {op: test, path: /spec/template/spec/containers/0/args/0, value: --data=/var/lib/ringd}
- op: replace
  path: /spec/template/spec/containers/0/args/0
  value: --etcd=ringd-etcd-0.ringd-etcd:2379,ringd-etcd-1.ringd-etcd:2379,ringd-etcd-2.ringd-etcd:2379
- {op: add, path: /spec/template/spec/containers/0/args/-, value: --etcd-ca=/etc/ringd/etcd/ca.crt}
- {op: add, path: /spec/template/spec/containers/0/args/-, value: --etcd-cert=/etc/ringd/etcd/tls.crt}
- {op: add, path: /spec/template/spec/containers/0/args/-, value: --etcd-key=/etc/ringd/etcd/tls.key}
