#include "ring/config/difference.h"

#include <algorithm>
#include <set>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "base/duration.h"
#include "base/limits.h"
#include "base/text.h"
#include "google/protobuf/util/message_differencer.h"
#include "ring/config/spelling.h"
#include "ring/table/node.h"

namespace ringd {
namespace {

void CompareFields(absl::string_view node, const FieldValues& before, const FieldValues& after,
                   std::vector<v1::Difference>& out) {
  for (const auto& [field, value] : before) {
    if (!after.contains(field)) out.push_back(ChangedField(node, field, value, ""));
  }
  for (const auto& [field, value] : after) {
    const auto was = before.find(field);
    if (was == before.end()) {
      out.push_back(ChangedField(node, field, "", value));
    } else if (was->second != value) {
      out.push_back(ChangedField(node, field, was->second, value));
    }
  }
}

v1::Difference Presence(bool added, absl::string_view node, const std::string& description) {
  v1::Difference difference;
  difference.set_kind(added ? v1::Difference::KIND_ADDED : v1::Difference::KIND_REMOVED);
  difference.set_node(std::string(node));
  *(added ? difference.mutable_after() : difference.mutable_before()) = description;
  return difference;
}

v1::Difference Presence(bool added, const v1::Node& node) {
  const v1::Ramp& ramp = node.status().ramp();
  std::string pace;
  if (added && ramp.step_count() > 0) {
    const absl::Duration length = FromProto(ramp.interval()) * (ramp.step_count() - 1);
    pace = absl::StrCat(", in ", ramp.step_count(), " steps over ",
                        absl::FormatDuration(absl::Ceil(length, absl::Milliseconds(1))));
  }
  return Presence(added, NameOf(node),
                  absl::StrCat(node.address(), ", weight ", node.weight(),
                               node.zone().empty() ? "" : ", zone ", node.zone(), pace));
}

void CompareNodes(const v1::Ring& before, const v1::Ring& after, std::vector<v1::Difference>& out) {
  absl::flat_hash_map<absl::string_view, int> places;
  places.reserve(before.nodes_size());
  for (int i = 0; i < before.nodes_size(); ++i) places[NameOf(before.nodes(i))] = i;
  int last_place = -1;
  bool reordered = false;
  std::string old_bytes;
  std::string new_bytes;
  for (const v1::Node& node : after.nodes()) {
    const auto place = places.extract(NameOf(node));
    if (place.empty()) {
      out.push_back(Presence(true, node));
      continue;
    }
    reordered |= place.mapped() < last_place;
    last_place = place.mapped();
    // Nearly all nodes are unchanged, and equal bytes show that without spelling out their fields.
    const v1::Node& old = before.nodes(place.mapped());
    old.SerializeToString(&old_bytes);
    node.SerializeToString(&new_bytes);
    if (old_bytes == new_bytes) continue;
    CompareFields(NameOf(node), FieldsOf(old), FieldsOf(node), out);
    if (OwesSweep(old.status()) && node.status().stale_since() == 0)
      out.push_back(ChangedField(NameOf(node), "sweep", "owed", ""));
  }
  for (const v1::Node& node : before.nodes()) {
    if (places.contains(NameOf(node))) out.push_back(Presence(false, node));
  }
  if (reordered) out.push_back(ChangedField("", "node order", "", "changed"));
}

void CompareHandovers(const v1::RingStatus& before, const v1::RingStatus& after,
                      std::vector<v1::Difference>& out) {
  using Status = v1::HandoverStatus;
  const Status& was = before.handover();
  const Status& is = after.handover();
  for (int i = was.lost_sources_size(); i < is.lost_sources_size(); ++i)
    out.push_back(ChangedField(is.lost_sources(i), "source", "", "lost"));
  if (was.id() == is.id() && was.phase() == is.phase() && was.outcome() == is.outcome()) {
    std::set<absl::string_view> unfinished(is.sources().begin(), is.sources().end());
    unfinished.insert(is.lost_sources().begin(), is.lost_sources().end());
    for (const std::string& source : was.sources()) {
      if (is.phase() == Status::PHASE_MOVING && !unfinished.contains(source))
        out.push_back(ChangedField(source, "source", "", "done"));
    }
    return;
  }
  const auto phase = [](const Status& handover) {
    return handover.id() == 0 ? "" : EnumWord(Status::Phase_Name(handover.phase()));
  };
  std::string now = phase(is);
  if (is.outcome() != was.outcome() && after.has_handover()) now = "abandoning";
  if (!after.has_handover()) {
    // A ring that is back to having no `handover` keeps no status.
    now = after.has_last_handover()
              ? EnumWord(Status::Outcome_Name(after.last_handover().outcome()))
              : "undone";
  }
  out.push_back(ChangedField("", "handover", phase(was), now));
}

// The order of routes means nothing.
v1::Router InOrder(v1::Router router) {
  auto& routes = *router.mutable_routes();
  std::sort(routes.pointer_begin(), routes.pointer_end(),
            [](const auto* a, const auto* b) { return a->prefix() < b->prefix(); });
  return router;
}

// Whether anything has changed comes from the messages themselves.
void AddUnlisted(const google::protobuf::Message& before, const google::protobuf::Message& after,
                 std::vector<v1::Difference>& out) {
  if (!out.empty()) return;
  std::string report;
  {
    google::protobuf::util::MessageDifferencer differencer;
    differencer.ReportDifferencesToString(&report);
    if (differencer.Compare(before, after)) return;
  }
  out.push_back(ChangedField(
      "", "other", "", Printable(report.substr(0, std::min(report.find('\n'), kMaxTextBytes)))));
}

}  // namespace

v1::Difference ChangedField(absl::string_view node, absl::string_view field,
                            absl::string_view before, absl::string_view after) {
  v1::Difference difference;
  difference.set_kind(v1::Difference::KIND_CHANGED);
  difference.set_node(std::string(node));
  difference.set_field(std::string(field));
  difference.set_before(std::string(before));
  difference.set_after(std::string(after));
  return difference;
}

std::vector<v1::Difference> Differences(const v1::Ring* before, const v1::Ring* after) {
  std::vector<v1::Difference> out;
  if (before != nullptr && after != nullptr) {
    CompareFields("", FieldsOf(*before), FieldsOf(*after), out);
    CompareNodes(*before, *after, out);
    CompareHandovers(before->status(), after->status(), out);
    // The steps of a flush follow from the rest.
    std::stable_partition(out.begin(), out.end(),
                          [](const v1::Difference& one) { return one.field() != "flush"; });
    if (out.empty() &&
        before->status().SerializeAsString() != after->status().SerializeAsString()) {
      out.push_back(ChangedField("", "fence", "", absl::StrCat(after->status().fence().number())));
    }
    AddUnlisted(*before, *after, out);
    return out;
  }
  if (before == nullptr && after == nullptr) return out;
  const bool added = after != nullptr;
  const v1::Ring& ring = added ? *after : *before;
  out.push_back(Presence(
      added, "", absl::StrCat(ring.profile(), " ring of ", Counted(ring.nodes_size(), "node"))));
  for (const v1::Node& node : ring.nodes()) out.push_back(Presence(added, node));
  return out;
}

std::vector<v1::Difference> Differences(const v1::Router* before, const v1::Router* after) {
  std::vector<v1::Difference> out;
  if (before == nullptr && after == nullptr) return out;
  if (before == nullptr || after == nullptr) {
    const v1::Router& router = after != nullptr ? *after : *before;
    out.push_back(
        Presence(after != nullptr, "", "router of " + Counted(router.routes_size(), "route")));
  }
  CompareFields("", before != nullptr ? SettingsOf(*before) : FieldValues(),
                after != nullptr ? SettingsOf(*after) : FieldValues(), out);
  if (before != nullptr && after != nullptr) AddUnlisted(InOrder(*before), InOrder(*after), out);
  return out;
}

}  // namespace ringd
