package ringd;

import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.atomic.LongAdder;

/**
 * Spares busy threads an atomic addition to some totals. Each claims a lane that no other writes,
 * and {@link #flush} adds the lanes to the totals. Any other thread adds to the totals itself.
 *
 * <p>Any thread may increment and claim. All else is for one thread.
 */
final class Lanes {
  static final int MOST = 64;

  private static final Lane CLOSED = new Lane(null, new AtomicLongArray(0), new long[0]);

  private final AtomicReferenceArray<Lane> lanes = new AtomicReferenceArray<>(MOST);
  private final LongAdder[] totals;

  private record Lane(Thread thread, AtomicLongArray counts, long[] flushed) {}

  Lanes(LongAdder... totals) {
    this.totals = totals.clone();
  }

  void increment(int index) {
    Thread thread = Thread.currentThread();
    Lane lane = lanes.getOpaque(placeOf(thread));
    if (lane != null && lane.thread == thread) {
      lane.counts.setOpaque(index, lane.counts.getPlain(index) + 1);
    } else {
      totals[index].increment();
    }
  }

  /** Gives this thread a lane, unless its place is taken. */
  void claim() {
    Thread thread = Thread.currentThread();
    if (lanes.get(placeOf(thread)) == null) {
      var lane = new Lane(thread, new AtomicLongArray(totals.length), new long[totals.length]);
      lanes.compareAndSet(placeOf(thread), null, lane);
    }
  }

  /** Also frees the lanes of threads that have ended. False if the lanes held nothing. */
  boolean flush() {
    boolean heldAny = false;
    for (int place = 0; place < MOST; place++) {
      Lane lane = lanes.get(place);
      if (lane != null && lane != CLOSED && !lane.thread.isAlive()) {
        lanes.set(place, null);
      }
      heldAny |= flush(lane);
    }
    return heldAny;
  }

  private boolean flush(Lane lane) {
    boolean heldAny = false;
    for (int index = 0; lane != null && index < lane.flushed.length; index++) {
      long held = lane.counts.get(index) - lane.flushed[index];
      if (held > 0) {
        totals[index].add(held);
        lane.flushed[index] += held;
        heldAny = true;
      }
    }
    return heldAny;
  }

  /** Flushes for the last time. It may miss an increment that is under way. */
  void close() {
    for (int place = 0; place < MOST; place++) {
      flush(lanes.getAndSet(place, CLOSED));
    }
  }

  private static int placeOf(Thread thread) {
    return (int) thread.getId() & (MOST - 1);
  }
}
