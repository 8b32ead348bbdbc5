#include "proxy/io/event_loop.h"

#include <stdexcept>

namespace ringd::proxy {
namespace {

template <typename Handle>
EventLoop& LoopOf(Handle* handle) {
  return *static_cast<EventLoop*>(handle->loop->data);
}

void Check(int result) {
  if (result != 0) throw std::runtime_error(uv_strerror(result));
}

}  // namespace

EventLoop::EventLoop(MemoryBudget& buffers, std::function<void()> on_tick)
    : budget_(buffers), on_tick_(std::move(on_tick)) {
  Check(uv_loop_init(&loop_));
  loop_.data = this;
  Check(uv_async_init(&loop_, &wakeup_, [](uv_async_t* wakeup) { LoopOf(wakeup).RunPosted(); }));
  uv_prepare_init(&loop_, &before_sleep_);
  uv_prepare_start(&before_sleep_, [](uv_prepare_t* prepare) { LoopOf(prepare).RunScheduled(); });
  uv_timer_init(&loop_, &tick_);
  const auto tick = [](uv_timer_t* timer) {
    LoopOf(timer).UpdateNow();
    LoopOf(timer).on_tick_();
  };
  uv_timer_start(&tick_, tick, kTickMilliseconds, kTickMilliseconds);
}

EventLoop::~EventLoop() {
  uv_close(reinterpret_cast<uv_handle_t*>(&wakeup_), nullptr);
  uv_close(reinterpret_cast<uv_handle_t*>(&before_sleep_), nullptr);
  uv_close(reinterpret_cast<uv_handle_t*>(&tick_), nullptr);
  // Lets closed sockets free their handles.
  uv_run(&loop_, UV_RUN_DEFAULT);
  uv_loop_close(&loop_);
}

void EventLoop::Run() { uv_run(&loop_, UV_RUN_DEFAULT); }

void EventLoop::Post(std::function<void()> work) {
  const std::lock_guard lock(mutex_);
  posted_.push_back(std::move(work));
  uv_async_send(&wakeup_);
}

void EventLoop::RunPosted() {
  std::unique_lock lock(mutex_);
  const std::vector<std::function<void()>> posted = std::exchange(posted_, {});
  lock.unlock();
  UpdateNow();
  for (const auto& work : posted) work();
}

void EventLoop::RunScheduled() {
  while (!scheduled_.empty()) {
    running_.swap(scheduled_);
    for (DeferredTask* task : running_) {
      task->is_scheduled_ = false;
      task->RunDeferred();
    }
    running_.clear();
  }
}

}  // namespace ringd::proxy
