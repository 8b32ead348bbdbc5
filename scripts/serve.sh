# ./dev serve

# Puts the example ring in a new data folder, through a ringd of its own, so that the ring is there
# from the first call that the real one answers.
seed() {
  local data=$1 log address=
  log=$(mktemp)
  bin/ringd --data "$data" --listen 127.0.0.1:0 --http 127.0.0.1:0 2>"$log" &
  local pid=$!
  while [[ -z $address ]] && kill -0 "$pid" 2>/dev/null; do
    sleep 0.05
    address=$(sed -n 's/.*serving gRPC on \([^ ]*\) .*/\1/p' "$log")
  done
  rm -f "$log"
  # The real ringd will say what is wrong with the folder.
  [[ -n $address ]] || return 0
  env -i bin/ringctl --server "$address" apply examples/sessions.yaml --reason "the example" >&2 ||
    say "cannot apply the example ring"
  kill "$pid"
  wait "$pid"
}

dev_serve() {
  build_programs
  local root=$PWD data=$PWD/.data previous='' flag
  for flag in "$@"; do
    [[ $previous != --data ]] || flag=--data=$flag
    case $flag in
      --data=*) data=$(from_caller "${flag#--data=}") ;;
      --etcd | --etcd=* | -h | --help | --version) data= ;;
    esac
    previous=$flag
  done
  if [[ -n $data ]]; then
    [[ -e $data/ringd.db ]] || seed "$data"
    set -- --data "$data" "$@"
  fi
  say "in another terminal, try: bin/ringctl get sessions"
  # shellcheck disable=SC2154 # set by ./dev
  cd "$caller_dir" || exit
  exec "$root/bin/ringd" "$@"
}
