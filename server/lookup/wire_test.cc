#include "server/lookup/wire.h"

#include <random>

#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace ringd {
namespace {

// Returns whether the request is well formed.
bool ExpectSameAsProtobuf(const std::string& wire) {
  v1::BatchLookupRequest expected;
  v1::BatchLookupRequest request;
  std::vector<absl::string_view> keys = {"left over"};
  const bool parses = expected.ParseFromString(wire);
  EXPECT_EQ(ParseBatch(wire, request, keys).ok(), parses) << testing::PrintToString(wire);
  if (!parses) return false;
  EXPECT_THAT(keys, testing::ElementsAreArray(expected.keys()));
  expected.clear_keys();
  request.clear_keys();
  EXPECT_EQ(request.SerializeAsString(), expected.SerializeAsString());
  return true;
}

std::string Request(std::initializer_list<size_t> key_lengths) {
  v1::BatchLookupRequest request;
  request.set_ring("r");
  request.set_replicas(2);
  for (const size_t length : key_lengths) request.add_keys(std::string(length, 'k'));
  return request.SerializeAsString();
}

TEST(ParseBatch, ReadsKeysOfEveryLengthInOrder) {
  EXPECT_TRUE(ExpectSameAsProtobuf(Request({0, 1, 127, 128, 16'383, 16'384, 2, 0})));
  EXPECT_TRUE(ExpectSameAsProtobuf(Request({1, 2}) + Request({3})));
}

TEST(ParseBatch, AgreesWithProtobufOnDamagedRequests) {
  const std::string whole = Request({3, 0, 130, 1, 2});
  for (size_t size = 0; size < whole.size(); ++size) ExpectSameAsProtobuf(whole.substr(0, size));
  std::seed_seq seed = {1};
  std::mt19937 random(seed);
  int refused = 0;
  for (int round = 0; round < 5000; ++round) {
    std::string damaged = whole;
    damaged[random() % 14] = static_cast<char>(random());
    refused += !ExpectSameAsProtobuf(damaged);
  }
  EXPECT_GT(refused, 1000);
  EXPECT_LT(refused, 4500);
}

TEST(WriteResponse, GivesTheBytesThatProtobufWould) {
  v1::BatchLookupResponse batch;
  batch.add_nodes()->set_name("a");
  batch.add_nodes()->set_name(std::string(300, 'b'));
  batch.add_positions()->set_version(7);
  const std::string a = batch.nodes(0).SerializeAsString();
  const std::string b = batch.nodes(1).SerializeAsString();
  const std::string position = batch.positions(0).SerializeAsString();
  Answers answers = {.nodes = {a, b}, .positions = {position}};
  std::vector<uint8_t> buffer;
  EXPECT_EQ(WriteBatchResponse(answers, buffer), batch.SerializeAsString());

  for (uint32_t owner = 0; owner < 100'000; owner += 9) answers.owners.push_back(owner);
  batch.mutable_owners()->Add(answers.owners.begin(), answers.owners.end());
  EXPECT_TRUE(WriteBatchResponse(answers, buffer) == batch.SerializeAsString());

  v1::LookupResponse single;
  *single.mutable_node() = batch.nodes(0);
  *single.add_replicas() = batch.nodes(1);
  *single.mutable_positions() = batch.positions();
  EXPECT_EQ(WriteLookupResponse(answers, buffer), single.SerializeAsString());
}

}  // namespace
}  // namespace ringd
