# Bash completion for ringd, ringctl and ringproxy. It reads their --help, so it is never out of date.

# Prints the commands that a help text lists.
_ringd_commands() { sed -n '/^Subcommands:/,/^$/s/^  \([a-z][a-z-]*\).*/\1/p' <<<"$1"; }

# Prints its flags, with `=` after each that takes a value.
_ringd_flags() {
  sed -nE 's/^  (-.,)?(--[a-z0-9-]+) [A-Za-z].*/\2=/p; s/^  (-.,)?(--[a-z0-9-]+)( .*)?$/\2/p' <<<"$1"
}

_ringd() {
  local command=("${1/#\~\//$HOME/}") typed=$2 previous=$3 help flags word choices
  COMPREPLY=()
  help=$("${command[@]}" --help 2>/dev/null) || return 0
  flags=$(_ringd_flags "$help")
  # Only words that the help lists are run, so nothing else that was typed has any effect.
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    [[ -n $word ]] || continue
    _ringd_commands "$help" | grep -qxF -- "$word" || continue
    command+=("$word")
    help=$("${command[@]}" --help 2>/dev/null)
    flags+=$'\n'$(_ringd_flags "$help")
  done
  # Where nothing is offered, the shell offers files.
  if [[ $previous == = ]] || grep -qxF -- "$previous=" <<<"$flags"; then
    return 0
  elif [[ $typed == -* ]]; then
    choices=$(sort -u <<<"${flags//=/}" | grep -vxF -- "${command[1]:+--version}")
  else
    choices=$(_ringd_commands "$help")
  fi
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$typed")
}

complete -o default -F _ringd ringd ringctl ringproxy
