// Package load counts each node's lookups exactly, keeps a weighted sample of their keys, and makes
// reports of both.
//
// Now and then a lookup becomes a sample, which stands for all of its node's lookups since the sample
// before. The gaps between samples are random, and their mean follows the traffic.
//
// Any goroutine may call [Counter.Count] and [Counter.Sample], which take no lock and allocate nothing.
// All else is for one goroutine at a time.
package load

import (
	"math/rand/v2"
	"sync/atomic"
)

const (
	longestKey = 256
	// How many samples a ring aims at in each report. It has room for twice as many.
	fewestWanted, mostWanted = 512, 8192
	// The rings of a large router share this many, and each still gets a few.
	wantedInAll, fewestShared = 16384, 2 * doublings
	// Once a ring has the samples that it wants, the gap doubles this often before the room runs out.
	doublings  = 20
	longestGap = 1 << 20
)

// A Counter has the lookups of one node. It fills a cache line, so that nodes do not contend.
type Counter struct {
	total atomic.Uint64
	// The totals at which the next sample is due, and at which the last was taken.
	due, sampled atomic.Uint64
	// The total at the last report.
	reported uint64
	ring     *Ring
	isInUse  bool
	_        [16]byte
}

// Count notes a lookup, and says whether to sample it. As one function, the two would not be inlined.
func (c *Counter) Count() (isDue bool) { return c.total.Add(1) >= c.due.Load() }

// Sample keeps a key. The prefix is that of its route, if any.
func (c *Counter) Sample(key, prefix string, hash uint32) {
	total, last := c.total.Load(), c.sampled.Load()
	if total <= last || !c.sampled.CompareAndSwap(last, total) {
		return
	}
	b := c.ring.buffer.Load()
	place := b.used.Add(1) - 1
	c.due.Store(total + randomGap(b.gapAt(place)))
	if place < uint64(len(b.samples)) {
		s := &b.samples[place]
		s.prefix, s.hash, s.length = prefix, hash, uint16(copy(s.key[:], key))
		s.weight.Store(total - last)
	}
}

func randomGap(mean uint64) uint64 { return 1 + rand.Uint64N(2*mean-1) }

type sample struct {
	prefix string
	// It is set last, and the rest may be read only if it is not 0.
	weight atomic.Uint64
	hash   uint32
	length uint16
	key    [longestKey]byte
}

// A buffer has the samples for one report. Each place is written once.
type buffer struct {
	gap     uint64
	used    atomic.Uint64
	samples []sample
}

// gapAt stretches the gap in a burst, so that the samples span all of it.
func (b *buffer) gapAt(place uint64) uint64 {
	wanted := uint64(len(b.samples) / 2)
	if place < wanted {
		return b.gap
	}
	return min(b.gap<<min(1+(place-wanted)*doublings/wanted, doublings), longestGap)
}

// A Ring has the counters of one ring, and outlives its tables.
type Ring struct {
	buffer   atomic.Pointer[buffer]
	counters map[string]*Counter
	isInUse  bool
}

// Counters gives one for each node of the ring's new table. Any other is forgotten once it has nothing
// to report.
func (r *Ring) Counters(nodes []string) []*Counter {
	for _, c := range r.counters {
		c.isInUse = false
	}
	counters := make([]*Counter, len(nodes))
	for i, name := range nodes {
		if r.counters[name] == nil {
			r.counters[name] = &Counter{ring: r}
		}
		counters[i] = r.counters[name]
		counters[i].isInUse = true
	}
	return counters
}

// A tally is one ring's lookups over some time.
type tally struct {
	total   uint64
	counts  map[string]uint64
	samples []*sample
}

func (r *Ring) take(wanted int) tally {
	t := tally{counts: make(map[string]uint64)}
	for name, c := range r.counters {
		if count := c.total.Load() - c.reported; count > 0 {
			t.counts[name] = count
			t.total += count
			c.reported += count
		} else if !c.isInUse {
			delete(r.counters, name)
		}
	}
	gap := max(1, min(t.total/uint64(wanted), longestGap))
	if b := r.buffer.Load(); t.total == 0 && b.gap == gap && len(b.samples) == 2*wanted {
		return t
	}
	full := r.renew(wanted, gap)
	for i := range full.samples {
		if s := &full.samples[i]; s.weight.Load() > 0 {
			t.samples = append(t.samples, s)
		}
	}
	// Or else, when a burst is over, some quiet key would be charged with its tail.
	for _, c := range r.counters {
		if c.due.Load() > c.sampled.Load()+4*gap {
			c.restart(gap)
		}
	}
	return t
}

func (r *Ring) renew(wanted int, gap uint64) (old *buffer) {
	return r.buffer.Swap(&buffer{gap: gap, samples: make([]sample, 2*wanted)})
}

func (c *Counter) restart(gap uint64) {
	total := c.total.Load()
	c.sampled.Store(total)
	c.due.Store(total + randomGap(gap))
}

// A Meter has the rings of one subscription. The zero value is ready for use.
type Meter struct {
	rings map[string]*Ring
	// How many samples the server asks for.
	asked int
}

// Rings gives one for each name. Any other is forgotten once it has nothing to report.
func (m *Meter) Rings(names []string) []*Ring {
	if m.rings == nil {
		m.rings = make(map[string]*Ring)
	}
	for _, r := range m.rings {
		r.isInUse = false
	}
	rings := make([]*Ring, len(names))
	for i, name := range names {
		if m.rings[name] == nil {
			m.rings[name] = &Ring{counters: make(map[string]*Counter)}
			m.rings[name].renew(m.wanted(len(names)), 1)
		}
		rings[i] = m.rings[name]
		rings[i].isInUse = true
	}
	return rings
}

func (m *Meter) wanted(rings int) int {
	return min(max(m.asked, fewestWanted), mostWanted, max(wantedInAll/rings, fewestShared))
}

// take gives what has been counted since the last call, for the rings that have had lookups.
func (m *Meter) take() map[string]tally {
	tallies := make(map[string]tally)
	for name, r := range m.rings {
		if t := r.take(m.wanted(len(m.rings))); t.total > 0 {
			tallies[name] = t
		} else if !r.isInUse {
			delete(m.rings, name)
		}
	}
	return tallies
}

func (m *Meter) discard() {
	for _, r := range m.rings {
		r.renew(m.wanted(len(m.rings)), 1)
		for _, c := range r.counters {
			c.restart(1)
			c.reported = c.total.Load()
		}
	}
}
