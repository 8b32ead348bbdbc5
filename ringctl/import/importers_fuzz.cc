// The same text goes to each importer.

#include "ringctl/import/ketama.h"
#include "ringctl/import/php.h"
#include "ringctl/import/twemproxy.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  const ringd::Source source = {"file", std::string(data, size)};
  if (const auto pools = ringd::ParseTwemproxy(source); pools.ok()) {
    for (const ringd::Yaml::Field& pool : (*pools)->fields)
      ringd::ImportPool(source, pool).IgnoreError();
  }
  ringd::ImportKetama(source).IgnoreError();
  ringd::ImportPhpJson(source).IgnoreError();
  for (const char* client : {"", "memcache", "memcached-sessions"}) {
    ringd::ImportPhpIni(source, "", client).IgnoreError();
  }
  return 0;
}
