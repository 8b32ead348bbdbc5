package ringd;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static ringd.Fixtures.WALK;
import static ringd.Fixtures.arcs;
import static ringd.Fixtures.bytes;
import static ringd.Fixtures.live;
import static ringd.Fixtures.pair;
import static ringd.Fixtures.table;

import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import ringd.RingMeter.Sample;
import ringd.RingMeter.Tally;

class RingMeterTest {
  private static final int WANTED = 512;

  private final RingMeter meter = new RingMeter(WANTED);
  private final RingMeter.Counter counter = meter.counterFor(new Placement(pair(0, 1)));

  @Test
  void countsAreExactWhileThreadsCountAndTalliesAreTaken() {
    Runnable lookups =
        () -> IntStream.range(0, 200_000).forEach(i -> counter.count(i % 2, bytes("k")));
    List<Thread> threads = Stream.generate(() -> new Thread(lookups)).limit(4).toList();
    threads.forEach(Thread::start);
    long total = 0;
    while (threads.stream().anyMatch(Thread::isAlive)) {
      total += meter.take().total();
    }
    assertEquals(800_000, total + meter.take().total());
  }

  @Test
  void aBurstGivesFewSamplesThatWeighKeysFairly() {
    for (int i = 0; i < 1_000_000; i++) {
      counter.count(0, bytes(i % 4 == 0 ? "hot" : "key" + i));
    }
    Tally tally = meter.take();
    assertEquals(2 * WANTED, tally.samples().size());
    assertEquals(1e6, tally.samples().stream().mapToLong(Sample::weight).sum(), 1e4);
    assertEquals(
        25e4,
        tally.samples().stream()
            .filter(one -> Arrays.equals(one.key(), bytes("hot")))
            .mapToLong(Sample::weight)
            .sum(),
        15e4);
  }

  @Test
  void aBusyThreadIsCountedExactlyInATableThatWasReplaced() {
    IntStream.range(0, 100_000).forEach(i -> counter.count(0, bytes("k")));
    meter.counterFor(new Placement(pair(0, 1)));
    assertEquals(100_000, meter.take().total());
    assertEquals(0, meter.take().total());
    counter.count(0, bytes("k"));
    assertEquals(1, meter.take().total());
  }

  @Test
  void aNodeThatLeftIsStillReportedAndNoOwnerIsNot() {
    counter.count(0, bytes("k"));
    counter.count(2, bytes("k"));
    meter.counterFor(new Placement(table(WALK, arcs(0), live("b")))).count(0, bytes("k"));
    assertEquals(Map.of("a", 1L, "b", 1L), meter.take().counts());
    assertEquals(new Tally(Map.of(), List.of()), meter.take());
  }
}
