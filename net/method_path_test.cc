#include "net/method_path.h"

#include "gtest/gtest.h"
#include "ringd/v1/admin.pb.h"
#include "ringd/v1/inspect.pb.h"
#include "ringd/v1/lookup.pb.h"

namespace ringd {
namespace {

TEST(MethodOf, FindsTheServiceThatTakesTheRequest) {
  EXPECT_EQ(MethodOf(v1::WatchRequest()), "/ringd.v1.LookupService/Watch");
  EXPECT_EQ(MethodOf(v1::ApplyRequest()), "/ringd.v1.AdminService/Apply");
  EXPECT_EQ(MethodOf(v1::GetCircleRequest()), "/ringd.v1.InspectService/GetCircle");
  EXPECT_EQ(MethodOf(v1::EditResult()), "");
}

}  // namespace

}  // namespace ringd
