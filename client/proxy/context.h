// What the clients of one thread share.

#pragma once

#include "client/proxy/event_loop.h"
#include "client/proxy/pools.h"
#include "client/proxy/settings.h"
#include "client/proxy/stats.h"
#include "ring/key_classes.h"

namespace ringd::proxy {

struct Context {
  const Settings& settings;
  // Shared by all threads, so that they number the classes alike.
  KeyClasses& classes;
  EventLoop& loop;
  Pools pools{loop, settings};
  KeyCounts counts;
  // Whether ringd has been silent for longer than `max_stale`.
  bool is_stale = false;
};

}  // namespace ringd::proxy
