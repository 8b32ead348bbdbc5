// list, get and delete.

#include <algorithm>
#include <map>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/text.h"
#include "ring/config/node_text.h"
#include "ring/config/spelling.h"
#include "ring/handover/text.h"
#include "ring/table/node.h"
#include "ringctl/cli/describe.h"
#include "ringctl/cli/edits.h"
#include "ringctl/cli/output.pb.h"
#include "ringctl/commands/commands.h"

namespace ringd {
namespace {

constexpr int kShownTroubles = 10;

std::string LabelOf(const v1::Trouble& trouble) {
  if (trouble.severity() == v1::Trouble::SEVERITY_PLANNED) return "planned: ";
  if (trouble.severity() == v1::Trouble::SEVERITY_DEGRADED) return "DEGRADED: ";
  return trouble.severity() == v1::Trouble::SEVERITY_OUTAGE ? "OUTAGE: " : "";
}

// Returns what stalls say of the nodes that they are about, by name.
std::map<std::string, std::string> PrintTroubles(const v1::GetRingResponse& response) {
  for (int i = 0; i < std::min(response.troubles_size(), kShownTroubles); ++i)
    PrintLine(LabelOf(response.troubles(i)) + Describe(response.troubles(i)));
  if (response.troubles_size() > kShownTroubles) PrintLine("and more, which the table shows");
  std::map<std::string, std::string> remarks;
  for (const v1::Stall& stall : response.stalls()) {
    for (const std::string& node : stall.kept_nodes())
      remarks[node] += ", " + KeptText(stall.work());
    for (const std::string& node : stall.unprobed_nodes())
      remarks[node] += absl::StrCat(", ", kUnprobedText);
  }
  return remarks;
}

absl::Status List(Invocation& invocation) {
  Api& api = invocation.api();
  RINGD_ASSIGN_OR_RETURN(const auto rings,
                         api.CallPaged<v1::ListRingsResponse>(v1::ListRingsRequest()));
  RINGD_ASSIGN_OR_RETURN(const auto routers,
                         api.CallPaged<v1::ListRoutersResponse>(v1::ListRoutersRequest()));
  if (invocation.json()) {
    ctl::Listing listing;
    *listing.mutable_rings() = rings.rings();
    *listing.mutable_routers() = routers.routers();
    PrintJson(listing);
    return absl::OkStatus();
  }
  if (rings.rings().empty()) Say("there are no rings yet; `ringctl apply FILE` makes some");
  Columns columns(
      {"NAME", "PROFILE", ">VERSION", ">NODES", ">LIVE", ">PEAK/FAIR", "HANDOVER", "ATTENTION"});
  std::vector<v1::RingSummary> sorted(rings.rings().begin(), rings.rings().end());
  const auto urgency = [](const v1::RingSummary& ring) {
    return std::max(ring.trouble().severity(), v1::Trouble::SEVERITY_PLANNED);
  };
  std::stable_sort(sorted.begin(), sorted.end(),
                   [&](const auto& a, const auto& b) { return urgency(a) > urgency(b); });
  for (const v1::RingSummary& ring : sorted) {
    const v1::Trouble& trouble = ring.trouble();
    columns.Add({ring.position().name(), ring.profile(), absl::StrCat(ring.position().version()),
                 Grouped(ring.node_count()), Grouped(ring.live_node_count()),
                 absl::StrFormat("%.3f", ring.peak_over_fair()),
                 ring.handover_phase() == v1::HandoverStatus::PHASE_UNSPECIFIED
                     ? ""
                     : EnumWord(v1::HandoverStatus::Phase_Name(ring.handover_phase())),
                 absl::StrCat(LabelOf(trouble), trouble.node(), trouble.node().empty() ? "" : " ",
                              trouble.summary())});
  }
  for (const v1::GetRouterResponse& router : routers.routers()) {
    columns.Add({router.position().name(), "(router)", absl::StrCat(router.position().version())});
  }
  columns.Print();
  return absl::OkStatus();
}

void PrintHeading(absl::string_view kind, const v1::Position& position, const std::string& etag) {
  PrintLine(
      absl::StrCat(kind, " ", position.name(), ", version ", position.version(), ", etag ", etag));
}

void PrintRing(const v1::GetRingResponse& response) {
  const v1::Ring& ring = response.ring();
  PrintHeading("ring", response.position(), response.etag());
  std::map<std::string, std::string> stalled = PrintTroubles(response);
  PrintLine(absl::StrJoin(FieldsOf(ring), ", ", absl::PairFormatter(" ")));
  const v1::HandoverStatus& handover = ring.status().handover();
  if (IsHandingOver(ring)) {
    PrintLine(
        absl::StrCat("handover since version ", handover.start_version(), " (",
                     TimeOf(handover.start_time()), "), of ", Percent(handover.moved_share()),
                     " of the keys: ", DescribeProgress(handover, response.handover_progress())));
  }
  if (ring.nodes().empty()) return PrintLine("no nodes");
  PrintLine("");
  const double max = *std::max_element(response.shares().begin(), response.shares().end());
  Columns columns({"NAME", "ADDRESS", "ZONE", "LABELS", "STATE", ">WEIGHT", ">SHARE", ""});
  const auto add = [&](const v1::Node& node, const std::string& state, const std::string& share,
                       const std::string& bar) {
    const std::map<std::string, std::string> labels(node.labels().begin(), node.labels().end());
    columns.Add({NameOf(node), node.address(), node.zone(),
                 absl::StrJoin(labels, ",", absl::PairFormatter("=")), state,
                 Grouped(node.weight()), share, bar});
  };
  const std::set<std::string> sources(handover.sources().begin(), handover.sources().end());
  const std::set<std::string> targets(handover.targets().begin(), handover.targets().end());
  for (int i = 0; i < ring.nodes_size(); ++i) {
    const v1::Node& node = ring.nodes(i);
    add(node,
        absl::StrCat(StateText(node), stalled[NameOf(node)], RemarksText(node.status()),
                     sources.contains(NameOf(node)) ? ", handing over" : "",
                     targets.contains(NameOf(node)) ? ", taking over" : ""),
        Percent(response.shares(i)), Bar(response.shares(i), max));
  }
  for (const v1::Node& node : response.leaving_nodes())
    add(node, StateText(node) + RemarksText(node.status()) + ", removed once it has handed over",
        "", "");
  columns.Print();
}

void PrintRouter(const v1::GetRouterResponse& response) {
  PrintHeading("router", response.position(), response.etag());
  PrintLine("");
  Columns columns({"PREFIX", "RING"});
  for (const v1::Route& route : response.router().routes()) {
    columns.Add({"\"" + route.prefix() + "\"", route.ring()});
  }
  columns.Print();
}

absl::Status Get(Invocation& invocation) {
  v1::GetRingRequest request;
  request.set_name(invocation.Get("RING"));
  const auto ring = invocation.api().Call<v1::GetRingResponse>(request);
  if (ring.ok()) {
    invocation.json() ? PrintJson(*ring) : PrintRing(*ring);
    for (const std::string& warning : ring->warnings()) Warn(warning);
    return absl::OkStatus();
  }
  if (!absl::IsFailedPrecondition(ring.status())) return ring.status();
  v1::GetRouterRequest router_request;
  router_request.set_name(request.name());
  RINGD_ASSIGN_OR_RETURN(const auto router,
                         invocation.api().Call<v1::GetRouterResponse>(router_request));
  invocation.json() ? PrintJson(router) : PrintRouter(router);
  return absl::OkStatus();
}

absl::Status Delete(Invocation& invocation) {
  RINGD_ASSIGN_OR_RETURN(const v1::Image image,
                         invocation.api().FetchImage(invocation.Get("RING")));
  const auto submit = [&](auto request) {
    request.set_name(invocation.Get("RING"));
    return SubmitEdit(invocation, std::move(request));
  };
  return image.has_router() ? submit(v1::DeleteRouterRequest()) : submit(v1::DeleteRingRequest());
}

}  // namespace

std::vector<Command> RingCommands() {
  const Parameter ring = {"RING", "A ring or a router"};
  return {
      {"list", "List the rings and routers", "ringctl list", {}, List},
      {"get", "Show a ring's nodes and their shares", "ringctl get sessions", {ring}, Get},
      {"delete", "Delete a ring or router, and its history", "ringctl delete sessions",
       EditingOne({ring}), Delete},
  };
}

}  // namespace ringd
