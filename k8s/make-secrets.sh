#!/usr/bin/env bash
# Makes the certificates, tokens and password that the manifests name, as a new Kustomize folder.
set -euo pipefail

die() {
  echo "make-secrets.sh: $2" >&2
  exit "$1"
}

(($# == 2)) || die 2 "usage: make-secrets.sh NAMESPACE FOLDER"
namespace=$1 folder=$2
[[ $namespace =~ ^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$ ]] || die 2 "$namespace is not a namespace's name"
[[ ! -e $folder ]] || die 1 "$folder exists, and its secrets may be in use"
umask 077
mkdir -p -- "$folder"
cd -- "$folder"
echo '*' >.gitignore

# certify NAME OPENSSL-FLAGS...
certify() {
  local name=$1 said
  shift
  said=$(openssl req -x509 -config /dev/null -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
    -subj "/CN=$name" -keyout "$name.key" -out "$name.crt" "$@" 2>&1) || die 1 "$said"
}

authority() {
  certify "$1" -days 3650 -addext basicConstraints=critical,CA:TRUE -addext keyUsage=critical,keyCertSign
}

# leaf NAME AUTHORITY USES HOST...    Loopback is there for `kubectl port-forward`.
leaf() {
  certify "$1" -days 825 -CA "$2.crt" -CAkey "$2.key" -addext "extendedKeyUsage=$3" \
    -addext "subjectAltName=$(printf 'DNS:%s,' "${@:4}")IP:127.0.0.1"
}

authority ca
leaf ringd ca serverAuth ringd "ringd.$namespace"{,.svc,.svc.cluster.local}
# Whatever etcd's authority signs may write to etcd, so it is not the one that clients trust.
authority etcd-ca
leaf etcd etcd-ca serverAuth,clientAuth ringd-etcd-{0,1,2}.ringd-etcd
leaf etcd-client etcd-ca clientAuth ringd

for name in admin.token member.token reader.token sessions.password; do
  openssl rand -hex 32 | tr -d '\n' >"$name"
done
cat >tokens <<END
operator admin $(<admin.token)
sessions member $(<member.token) sessions
apps reader $(<reader.token)
END

cat >kustomization.yaml <<END
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: "$namespace"
generatorOptions: {disableNameSuffixHash: true}
configMapGenerator:
  - {name: ringd-ca, files: [ca.crt]}
secretGenerator:
  - {name: ringd-tls, files: [tls.crt=ringd.crt, tls.key=ringd.key]}
  - {name: ringd-tokens, files: [tokens]}
  - {name: ringd-admin-token, files: [token=admin.token]}
  - {name: ringd-member-token, files: [token=member.token]}
  - {name: ringd-reader-token, files: [token=reader.token]}
  - {name: ringd-node-passwords, files: [sessions=sessions.password]}
  - {name: ringd-etcd-tls, files: [ca.crt=etcd-ca.crt, tls.crt=etcd.crt, tls.key=etcd.key]}
  - name: ringd-etcd-client-tls
    files: [ca.crt=etcd-ca.crt, tls.crt=etcd-client.crt, tls.key=etcd-client.key]
END
echo "Keep $folder safe, and run: kubectl apply -k $folder" >&2
