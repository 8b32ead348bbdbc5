// A ring file that is accepted exports to one that gives the same rings.

#include <cstdlib>

#include "ringctl/files/ring_file.h"

namespace ringd {
namespace {

std::string Export(const RingFile& file) {
  std::vector<v1::Ring> rings;
  rings.reserve(file.rings.size());
  for (const Ring& ring : file.rings) rings.push_back(ring.spec());
  return WriteYaml(RingFileTree(rings, file.routers));
}

}  // namespace
}  // namespace ringd

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  const auto file = ringd::ParseRingFile("file", std::string(data, size));
  if (!file.ok()) return 0;
  const std::string exported = ringd::Export(*file);
  const auto again = ringd::ParseRingFile("export", exported);
  if (!again.ok() || ringd::Export(*again) != exported) std::abort();
  for (size_t i = 0; i < file->rings.size(); ++i) {
    if (again->rings[i].table().checksum() != file->rings[i].table().checksum()) std::abort();
  }
  return 0;
}
