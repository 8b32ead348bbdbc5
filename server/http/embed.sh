#!/bin/bash
# Prints the C++ that implements page_files.h for the files given.
set -euo pipefail

echo '#include "server/http/page_files.h"'
echo 'std::optional<std::string_view> ringd::PageFile(std::string_view name) {'
echo '  using namespace std::string_view_literals;'
for file; do
  echo "  if (name == \"${file##*/}\") return"
  od -An -v -tx1 "$file" | sed 's/ /\\x/g; s/.*/"&"/'
  echo '""sv;'
done
echo '  return std::nullopt;'
echo '}'
