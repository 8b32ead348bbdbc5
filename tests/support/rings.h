// Small helpers for tests that need rings.

#pragma once

#include <cstdlib>
#include <initializer_list>
#include <iostream>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "gmock/gmock.h"
#include "google/protobuf/text_format.h"
#include "gtest/gtest.h"
#include "ring/ring.h"

namespace ringd {

// The value of something that the test needs in order to go on.
template <typename T>
T Must(absl::StatusOr<T> result) {
  if (!result.ok()) {
    std::cerr << "unexpected error: " << result.status() << "\n";
    std::abort();
  }
  return *std::move(result);
}

template <typename Message>
Message Parse(const std::string& text) {
  Message message;
  EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &message)) << text;
  return message;
}

inline absl::Status StatusOf(const absl::Status& status) { return status; }

template <typename T>
absl::Status StatusOf(const absl::StatusOr<T>& result) {
  return result.status();
}

MATCHER(IsOk, "is OK") {
  *result_listener << StatusOf(arg);
  return StatusOf(arg).ok();
}

MATCHER_P2(IsError, code, text, "") {
  const absl::Status status = StatusOf(arg);
  *result_listener << status;
  return status.code() == code && status.message().find(text) != absl::string_view::npos;
}

inline v1::Node& AppendNode(v1::Ring& spec, const std::string& name, uint32_t weight = 1) {
  v1::Node& node = *spec.add_nodes();
  node.set_name(name);
  node.set_address(absl::StrCat(name, ".example:6379"));
  node.set_weight(weight);
  return node;
}

// A ring named "r" whose nodes n0, n1, ... have these weights.
inline v1::Ring Spec(const std::vector<uint32_t>& weights, const std::string& profile = "") {
  v1::Ring spec;
  spec.set_name("r");
  spec.set_profile(profile);
  for (const uint32_t weight : weights)
    AppendNode(spec, absl::StrCat("n", spec.nodes_size()), weight);
  return spec;
}

inline v1::Ring EqualSpec(size_t nodes, const std::string& profile = "") {
  return Spec(std::vector<uint32_t>(nodes, 1), profile);
}

inline v1::Ring WithDown(v1::Ring spec, std::initializer_list<int> places) {
  for (const int place : places) spec.mutable_nodes(place)->mutable_status()->set_marked_down(true);
  return spec;
}

inline std::string Key(int i) { return absl::StrCat("user:", i); }

// The name of the key's owner, or "-".
inline std::string OwnerName(const Ring& ring, absl::string_view key) {
  const NodeIndex owner = ring.table().Owner(key);
  return owner == kNoNode ? "-" : ring.table().node(owner).name();
}

}  // namespace ringd
