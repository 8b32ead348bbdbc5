#include "ring/config/spelling.h"

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "base/duration.h"
#include "base/size.h"
#include "base/text.h"
#include "ring/table/node.h"

namespace ringd {
namespace {

void Set(FieldValues& fields, std::string name, std::string value) {
  if (!value.empty()) fields.emplace(std::move(name), std::move(value));
}

}  // namespace

FieldValues SettingsOf(const v1::Ring& ring) {
  FieldValues fields = {{"profile", ring.profile()},
                        {"failover", EnumWord(v1::Failover_Name(ring.failover()))},
                        {"rejoin", EnumWord(v1::Rejoin_Name(ring.rejoin()))}};
  for (const auto& [name, value] : ring.options()) fields["options." + name] = value;
  if (ring.has_max_move()) fields["max_move"] = Decimal(ring.max_move());
  if (ring.has_remove_after()) fields["remove_after"] = DurationText(ring.remove_after());
  if (ring.has_health()) {
    const v1::HealthCheck& health = ring.health();
    fields["health.check"] = EnumWord(v1::HealthCheck::Kind_Name(health.check()));
    fields["health.interval"] = DurationText(health.interval());
    fields["health.timeout"] = DurationText(health.timeout());
    fields["health.fall"] = absl::StrCat(health.fall());
    fields["health.rise"] = absl::StrCat(health.rise());
    fields["health.max_down"] = Decimal(health.max_down());
    Set(fields, "health.path", health.path());
    Set(fields, "health.password_file", health.password_file());
    Set(fields, "health.password_env", health.password_env());
    if (health.require_master()) fields["health.require_master"] = "yes";
  }
  if (ring.has_rebalance()) {
    fields["rebalance.every"] = DurationText(ring.rebalance().every());
    fields["rebalance.tolerance"] = Decimal(ring.rebalance().tolerance());
    fields["rebalance.max_move"] = Decimal(ring.rebalance().max_move());
  }
  if (ring.has_discovery()) {
    const v1::Discovery& discovery = ring.discovery();
    Set(fields, "discovery.dns", discovery.dns());
    Set(fields, "discovery.srv", discovery.srv());
    Set(fields, "discovery.kubernetes.service", discovery.kubernetes().service());
    Set(fields, "discovery.kubernetes.namespace", discovery.kubernetes().namespace_());
    Set(fields, "discovery.kubernetes.port", discovery.kubernetes().port());
    fields["discovery.every"] = DurationText(discovery.every());
    if (discovery.has_max_down()) fields["discovery.max_down"] = Decimal(discovery.max_down());
    if (discovery.has_ramp()) fields["discovery.ramp"] = DurationText(discovery.ramp());
  }
  const v1::Handover& handover = ring.handover();
  if (ring.has_handover())
    fields["handover.by"] = EnumWord(v1::Handover::Method_Name(handover.by()));
  if (handover.has_timeout()) fields["handover.timeout"] = DurationText(handover.timeout());
  if (ring.has_handover() && !HandsOverItself(ring)) {
    fields["handover.rate"] = handover.rate() == 0 ? kUnlimited : absl::StrCat(handover.rate());
    fields["handover.bandwidth"] =
        handover.bandwidth() == 0 ? kUnlimited : SizeText(handover.bandwidth());
    fields["handover.max_value"] = SizeText(handover.max_value());
  }
  const v1::NodeConnect& connect = ring.connect();
  Set(fields, "connect.user", connect.user());
  Set(fields, "connect.password_file", connect.password_file());
  Set(fields, "connect.password_env", connect.password_env());
  if (connect.tls()) fields["connect.tls"] = "yes";
  Set(fields, "connect.ca_file", connect.ca_file());
  Set(fields, "connect.cert_file", connect.cert_file());
  Set(fields, "connect.key_file", connect.key_file());
  Set(fields, "connect.server_name", connect.server_name());
  return fields;
}

FieldValues SettingsOf(const v1::Router& router) {
  FieldValues fields;
  for (const v1::Route& route : router.routes()) {
    fields[absl::StrCat("route \"", absl::Utf8SafeCHexEscape(route.prefix()), "\"")] = route.ring();
  }
  return fields;
}

FieldValues MarksOf(const v1::Node& node) {
  FieldValues fields;
  if (node.status().drained()) fields["drained"] = "yes";
  if (node.status().marked_down()) fields["marked down"] = "yes";
  return fields;
}

FieldValues SettingsOf(const v1::Node& node) {
  FieldValues fields = MarksOf(node);
  Set(fields, "name", node.name());
  Set(fields, "address", node.address());
  Set(fields, "weight", absl::StrCat(node.weight()));
  Set(fields, "zone", node.zone());
  for (const auto& [name, value] : node.labels()) fields["labels." + name] = value;
  return fields;
}

FieldValues FieldsOf(const v1::Node& node) {
  FieldValues fields = SettingsOf(node);
  const v1::NodeStatus& status = node.status();
  if (status.check_failed()) fields["check"] = "failed";
  if (status.holds_keys()) fields["holds keys"] = "yes";
  if (status.joining() || status.lease().standby())
    fields["standby"] = status.joining() ? "joining" : "returning";
  if (status.departing()) fields["departing"] = "yes";
  if (status.has_lease()) {
    fields["lease"] = status.lease().has_end_time() ? "ended"
                      : IsUnclaimed(status)         ? "unclaimed"
                                                    : "held as " + status.lease().id();
  }
  if (status.has_discovered()) {
    fields["discovered"] = status.discovered().has_gone_time() ? "gone"
                           : status.discovered().not_ready()   ? "not ready"
                                                               : "there";
  }
  if (status.has_ramp()) {
    fields["ramp"] = absl::StrCat(IsLeaving(node) ? "out, " : "", "step ",
                                  status.ramp().steps_done(), " of ", status.ramp().step_count());
  }
  if (status.flush() != v1::NodeStatus::FLUSH_UNSPECIFIED) {
    fields["flush"] = EnumWord(v1::NodeStatus::Flush_Name(status.flush()));
  }
  return fields;
}

FieldValues FieldsOf(const v1::Ring& ring) {
  FieldValues fields = SettingsOf(ring);
  if (ring.has_migration()) {
    fields["levelling"] = absl::StrCat(Percent(ring.migration().step()), " every ",
                                       DurationText(ring.migration().interval()));
  }
  return fields;
}

std::string EnumWord(absl::string_view enum_name) {
  return absl::AsciiStrToLower(enum_name.substr(enum_name.find('_') + 1));
}

}  // namespace ringd
