package load

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	ringdv1 "ringd/v1"
)

var terms = &ringdv1.LoadTerms{Interval: durationpb.New(time.Second), Keys: true, HashCount: 1024}

func counterOf(m *Meter) *Counter { return m.Rings([]string{"r"})[0].Counters([]string{"a"})[0] }

func count(c *Counter, key string, hash uint32) {
	if c.Count() {
		c.Sample(key, "", hash)
	}
}

func countOften(c *Counter, key string, times int) {
	for range times {
		count(c, key, 0)
	}
}

func TestCountsAreExactWhileReportsAreTaken(t *testing.T) {
	m := &Meter{}
	c := counterOf(m)
	var workers sync.WaitGroup
	for range 4 {
		workers.Go(func() { countOften(c, "k", 100_000) })
	}
	var total uint64
	for range 100 {
		total += m.take()["r"].counts["a"]
	}
	workers.Wait()
	if total += m.take()["r"].counts["a"]; total != 400_000 {
		t.Errorf("counted %d", total)
	}
}

func TestSamplesSpanABurst(t *testing.T) {
	m := &Meter{}
	c := counterOf(m)
	countOften(c, "early:k", 1_000_000)
	countOften(c, "late:k", 3_000_000)
	classes := report("s", m.take(), terms).Rings[0].Classes
	for i, want := range []float64{3e6, 1e6} {
		if share := float64(classes[i].Count) / want; share < 0.8 || share > 1.2 {
			t.Errorf("%s has %d lookups, want about %v", classes[i].Name, classes[i].Count, want)
		}
	}

	countOften(c, "tail:k", 5000)
	m.take()
	countOften(c, "quiet:k", 100)
	if got := report("s", m.take(), terms).Rings[0].Classes[0].Count; got > 200 {
		t.Errorf("a quiet key was charged with %d lookups", got)
	}
}

func TestANodeThatLeavesIsReportedAndThenForgotten(t *testing.T) {
	m := &Meter{}
	countOften(counterOf(m), "k", 3)
	m.rings["r"].Counters([]string{"b"})
	if got := m.take()["r"].counts["a"]; got != 3 {
		t.Errorf("counted %d", got)
	}
	if m.take(); m.rings["r"].counters["a"] != nil {
		t.Error("the node is still there")
	}
}

func TestReportsKeepToTheLimits(t *testing.T) {
	m := &Meter{}
	var names []string
	for i := range 30 {
		names = append(names, fmt.Sprint(i))
	}
	for _, ring := range m.Rings(names) {
		c := ring.Counters([]string{"a"})[0]
		for i := range 500 {
			count(c, fmt.Sprint(i, ":", strings.Repeat("x", 1000)), uint32(i)<<20)
		}
	}
	request := report("s", m.take(), terms)
	first := request.Rings[0]
	if size := proto.Size(request); size >= mostBytes || len(request.Rings) != 30 {
		t.Errorf("%d rings in %d bytes", len(request.Rings), size)
	}
	if len(first.Classes) != mostClasses || len(first.HotKeys) != mostHotKeys || len(first.HotKeys[0].Name) != longestKey {
		t.Errorf("%d classes and %d hot keys", len(first.Classes), len(first.HotKeys))
	}
}

func TestTheReporterKeepsToItsTerms(t *testing.T) {
	now := time.Now()
	r := NewReporter(now)
	c := counterOf(&r.Meter)
	r.Hear(&ringdv1.LoadTerms{Interval: terms.Interval}, now)
	countOften(c, "secret", 2)
	if r.Due("s", now.Add(time.Second/2)) != nil {
		t.Error("it reported early")
	}
	want := &ringdv1.RingLoad{Ring: "r", Nodes: []string{"a"}, Counts: []uint64{2}}
	if got := r.Due("s", now.Add(time.Second)).Rings[0]; !proto.Equal(got, want) {
		t.Errorf("got %v", got)
	}

	r.EndStream()
	countOften(c, "away", 2)
	r.Hear(terms, now.Add(time.Second))
	if got := r.Due("s", now.Add(2*time.Second)); got == nil || len(got.Rings) > 0 {
		t.Errorf("after an outage, got %v", got)
	}
}
