package ringd;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.util.concurrent.atomic.LongAdder;
import org.junit.jupiter.api.Test;

class LanesTest {
  private final LongAdder total = new LongAdder();
  private final Lanes lanes = new Lanes(new LongAdder(), total);

  @Test
  void aLaneHoldsItsCountsUntilItIsFlushed() {
    lanes.increment(1);
    lanes.claim();
    lanes.increment(1);
    assertEquals(1, total.sum());
    assertTrue(lanes.flush());
    assertFalse(lanes.flush());
    assertEquals(2, total.sum());
  }

  @Test
  void aThreadThatEndsLeavesItsCountsAndFreesItsLane() throws InterruptedException {
    int threads = 3 * Lanes.MOST;
    for (int i = 0; i < threads; i++) {
      var thread =
          new Thread(
              () -> {
                lanes.claim();
                lanes.increment(1);
              });
      thread.start();
      thread.join();
      assertTrue(lanes.flush());
    }
    assertEquals(threads, total.sum());
  }

  @Test
  void onceClosedNothingIsHeldBack() {
    lanes.claim();
    lanes.increment(1);
    lanes.close();
    lanes.claim();
    lanes.increment(1);
    assertEquals(2, total.sum());
  }
}
