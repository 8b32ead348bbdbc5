package ringd;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.LongAdder;
import java.util.stream.Collectors;

/**
 * Counts each node's lookups in one ring exactly, and keeps a weighted sample of their keys.
 *
 * <p>A lookup becomes a sample with a chance of one in {@code gap}, and then stands for that many.
 * The gap is a power of two that follows the traffic.
 *
 * <p>Any thread may use a {@link Counter}, and none ever waits. All else is for one thread.
 */
final class RingMeter {
  /** Enough for the longest prefix of a route. */
  private static final int KEPT_BYTES = 1024;

  private static final int LONGEST_GAP = 1 << 30;

  /** A ring with a shorter gap is too quiet for a lane to be worth its memory. */
  private static final int BUSY_GAP = 64;

  private final Map<String, NodeCount> counts = new HashMap<>();
  private final Queue<Sample> samples = new ConcurrentLinkedQueue<>();
  private final AtomicInteger gathered = new AtomicInteger();
  private volatile int gap = 1;
  private volatile int wanted;
  private Set<String> liveNodes = Set.of();
  private Counter latest;

  /** Those of earlier tables, until they fall out of use. */
  private final List<Lanes> earlierLanes = new ArrayList<>();

  /** The key may be cut short, but the hash is that of the whole. */
  record Sample(String node, byte[] key, int hash, long weight) {
    Sample weighing(long newWeight) {
      return new Sample(node, key, hash, newWeight);
    }
  }

  /** The lookups over some time, by the name of their owner. */
  record Tally(Map<String, Long> counts, List<Sample> samples) {
    long total() {
      return counts.values().stream().mapToLong(Long::longValue).sum();
    }
  }

  private static final class NodeCount {
    private final LongAdder total = new LongAdder();
    private long taken;

    long take() {
      long before = taken;
      taken = total.sum();
      return taken - before;
    }
  }

  /** Counts the lookups in one table. */
  final class Counter {
    private final Placement placement;
    private final LongAdder[] byIndex;
    private final Lanes lanes;

    private Counter(Placement placement) {
      this.placement = placement;
      byIndex =
          placement.nodes().stream()
              .map(live -> live.map(node -> totalOf(node.name())).orElse(null))
              .toArray(LongAdder[]::new);
      lanes = new Lanes(byIndex);
    }

    void count(int owner, byte[] key) {
      if (byIndex[owner] == null) {
        return;
      }
      lanes.increment(owner);
      int weight = gap;
      if ((ThreadLocalRandom.current().nextInt() & (weight - 1)) == 0) {
        keep(owner, key, weight);
      }
    }

    private void keep(int owner, byte[] key, int weight) {
      byte[] kept = Arrays.copyOf(key, Math.min(key.length, KEPT_BYTES));
      samples.add(
          new Sample(
              placement.node(owner).orElseThrow().name(),
              kept,
              placement.hasher().hashOfKey(key),
              weight));
      if (gathered.incrementAndGet() % (wanted / 2) == 0) {
        gap = (int) Math.min(2L * gap, LONGEST_GAP);
      }
      if (weight >= BUSY_GAP) {
        lanes.claim();
      }
    }
  }

  RingMeter(int wanted) {
    this.wanted = wanted;
  }

  /** Sets about how many samples a tally is to have. It never has more than twice as many. */
  void want(int sampleCount) {
    wanted = sampleCount;
  }

  /** Takes this to be the ring's table now. */
  Counter counterFor(Placement placement) {
    if (latest == null || latest.placement != placement) {
      if (latest != null) {
        earlierLanes.add(latest.lanes);
      }
      latest = new Counter(placement);
      liveNodes =
          placement.nodes().stream()
              .flatMap(Optional::stream)
              .map(Node::name)
              .collect(Collectors.toSet());
    }
    return latest;
  }

  private LongAdder totalOf(String node) {
    return counts.computeIfAbsent(node, name -> new NodeCount()).total;
  }

  /** What has been counted since the last call. */
  Tally take() {
    var taken = new ArrayList<Sample>();
    for (int left = gathered.getAndSet(0); left > 0; left--) {
      taken.add(samples.remove());
    }
    flushLanes();
    var lookups = new HashMap<String, Long>();
    counts.forEach((node, count) -> lookups.put(node, count.take()));
    lookups.values().removeIf(count -> count == 0);
    counts.keySet().removeIf(node -> !lookups.containsKey(node) && !liveNodes.contains(node));
    var tally = new Tally(lookups, thinned(calibrated(taken, lookups)));
    gap = (int) Long.highestOneBit(Math.max(Math.min(tally.total() / wanted, LONGEST_GAP), 1));
    return tally;
  }

  private void flushLanes() {
    latest.lanes.flush();
    List<Lanes> unused = earlierLanes.stream().filter(lanes -> !lanes.flush()).toList();
    unused.forEach(Lanes::close);
    earlierLanes.removeAll(unused);
  }

  void discard() {
    take();
    gap = 1;
  }

  /**
   * Scales the estimates so that each node's samples add up to its exact count. Or else, when a
   * burst is over, some quiet key could be charged with a whole gap.
   */
  private static List<Sample> calibrated(List<Sample> drawn, Map<String, Long> lookups) {
    var unexplained = new HashMap<>(lookups);
    var estimated = new HashMap<String, Long>();
    for (Sample sample : drawn) {
      if (sample.weight == 1) {
        unexplained.merge(sample.node, -1L, Long::sum);
      } else {
        estimated.merge(sample.node, sample.weight, Long::sum);
      }
    }
    var scaled = new ArrayList<Sample>();
    for (Sample sample : drawn) {
      double scale =
          sample.weight == 1
              ? 1
              : (double) unexplained.getOrDefault(sample.node, 0L) / estimated.get(sample.node);
      scaled.add(sample.weighing(Math.max(Math.round(sample.weight * scale), 1)));
    }
    return scaled;
  }

  /** Of two samples that merge, each stays in proportion to its weight, so no key is favoured. */
  private List<Sample> thinned(List<Sample> all) {
    var kept = new ArrayList<>(all.subList(0, Math.min(all.size(), 2 * wanted)));
    for (int i = kept.size(); i < all.size(); i++) {
      Sample held = kept.get(i % kept.size());
      long weight = held.weight + all.get(i).weight;
      Sample stays = ThreadLocalRandom.current().nextLong(weight) < held.weight ? held : all.get(i);
      kept.set(i % kept.size(), stays.weighing(weight));
    }
    return kept;
  }
}
