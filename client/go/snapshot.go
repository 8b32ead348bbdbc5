package ringd

import (
	"context"
	"maps"
	"slices"

	"ringd/internal/load"
	"ringd/internal/table"
	ringdv1 "ringd/v1"
)

// A Snapshot answers from one version of a ring, or of a router and its rings, for when several
// answers must agree. Get one from [Ring.Snapshot]. A table that only the server can read is the
// exception: the server answers from its own latest version.
type Snapshot struct {
	// The one ring, if there is no router.
	only route
	// Otherwise, the routes by prefix, and the lengths of the prefixes from the longest down.
	routes        map[string]*route
	prefixLengths []int

	state   *state
	targets map[string]*target
	server  *connection
}

type route struct {
	prefix string
	*target
}

// A target is one ring of a snapshot. Its lists are in the order of the table's nodes.
type target struct {
	placement *table.Placement
	nodes     []Node
	// Nil if load is not reported.
	counters []*load.Counter
	ring     *ringCopy
	sources  sources
}

// newSnapshot reuses the unchanged rings of the snapshot before. That and the meter may be nil.
func newSnapshot(st *state, server *connection, meter *load.Meter, before *Snapshot) *Snapshot {
	s := &Snapshot{state: st, server: server, targets: make(map[string]*target)}
	names := make([]string, len(st.rings))
	for i, ring := range st.rings {
		names[i] = ring.position.Name
	}
	meters := make([]*load.Ring, len(names))
	if meter != nil {
		meters = meter.Rings(names)
	}
	for i, name := range names {
		if before != nil && before.targets[name] != nil && before.targets[name].ring == st.rings[i] {
			s.targets[name] = before.targets[name]
		} else {
			s.targets[name] = newTarget(st.rings[i], meters[i])
		}
	}
	if st.router == nil {
		s.only.target = s.targets[names[0]]
		return s
	}
	s.routes = make(map[string]*route)
	lengths := make(map[int]bool)
	for _, r := range st.router.router.GetRoutes() {
		s.routes[r.Prefix] = &route{r.Prefix, s.targets[r.Ring]}
		lengths[len(r.Prefix)] = true
	}
	s.prefixLengths = slices.Sorted(maps.Keys(lengths))
	slices.Reverse(s.prefixLengths)
	return s
}

func newTarget(ring *ringCopy, meter *load.Ring) *target {
	t := &target{placement: ring.placement, ring: ring, sources: sourcesOf(ring)}
	var names []string
	for _, node := range ring.table.Nodes {
		t.nodes, names = append(t.nodes, nodeOf(node)), append(names, node.Name)
	}
	if meter != nil {
		t.counters = meter.Counters(names)
	}
	return t
}

// routeOf is nil for a key that matches no route.
func (s *Snapshot) routeOf(key string) *route {
	if s.routes == nil {
		return &s.only
	}
	for _, length := range s.prefixLengths {
		if length <= len(key) {
			if r := s.routes[key[:length]]; r != nil {
				return r
			}
		}
	}
	return nil
}

// owner needs a placement. It gives nil for no owner.
func (r *route) owner(key string) *Node {
	node, hash := r.placement.Owner(key)
	if node == table.NoNode {
		return nil
	}
	if r.counters != nil && r.counters[node].Count() {
		r.counters[node].Sample(key, r.prefix, hash)
	}
	return &r.nodes[node]
}

// Lookup is as [Ring.Lookup].
func (s *Snapshot) Lookup(key string) (Node, error) {
	return s.LookupContext(context.Background(), key)
}

// LookupContext is as [Ring.LookupContext].
func (s *Snapshot) LookupContext(ctx context.Context, key string) (Node, error) {
	r := s.routeOf(key)
	if r == nil {
		return Node{}, ErrNoOwner
	}
	if r.placement == nil {
		return s.server.askOwner(ctx, r.ring.position.Name, key)
	}
	if owner := r.owner(key); owner != nil {
		return *owner, nil
	}
	return Node{}, ErrNoOwner
}

// LookupMany is as [Ring.LookupMany].
func (s *Snapshot) LookupMany(ctx context.Context, keys []string) ([]Node, error) {
	owners := make([]Node, len(keys))
	toAsk := make(map[string][]int)
	for i, key := range keys {
		switch r := s.routeOf(key); {
		case r == nil:
		case r.placement == nil:
			toAsk[r.ring.position.Name] = append(toAsk[r.ring.position.Name], i)
		default:
			if owner := r.owner(key); owner != nil {
				owners[i] = *owner
			}
		}
	}
	for ring, places := range toAsk {
		asked := make([][]byte, len(places))
		for i, place := range places {
			asked[i] = []byte(keys[place])
		}
		answers, err := s.server.ask(ctx, ring, asked, 1)
		if err != nil {
			return nil, err
		}
		for i, nodes := range answers {
			if len(nodes) > 0 {
				owners[places[i]] = nodes[0]
			}
		}
	}
	return owners, nil
}

// Group is as [Ring.Group].
func (s *Snapshot) Group(ctx context.Context, keys []string) (map[Node][]string, error) {
	owners, err := s.LookupMany(ctx, keys)
	if err != nil {
		return nil, err
	}
	groups := make(map[Node][]string)
	for i, owner := range owners {
		groups[owner] = append(groups[owner], keys[i])
	}
	return groups, nil
}

// Replicas is as [Ring.Replicas].
func (s *Snapshot) Replicas(ctx context.Context, key string, count int) ([]Node, error) {
	if err := checkReplicaCount(count); err != nil {
		return nil, err
	}
	r := s.routeOf(key)
	if r == nil {
		return nil, ErrNoOwner
	}
	if r.placement == nil {
		return s.server.askReplicas(ctx, r.ring.position.Name, key, count)
	}
	indexes, hash := r.placement.Replicas(key, count)
	if len(indexes) == 0 {
		return nil, ErrNoOwner
	}
	if r.counters != nil && r.counters[indexes[0]].Count() {
		r.counters[indexes[0]].Sample(key, r.prefix, hash)
	}
	nodes := make([]Node, len(indexes))
	for i, index := range indexes {
		nodes[i] = r.nodes[index]
	}
	return nodes, nil
}

// Positions is as [Ring.Positions].
func (s *Snapshot) Positions() []Position { return s.state.positions() }

// LiveNodes gives the nodes that take keys, in order of ring and then of name.
func (s *Snapshot) LiveNodes() (nodes []Node) {
	for _, ring := range s.state.rings {
		for _, node := range ring.table.Nodes {
			if node.State == ringdv1.TableNode_STATE_LIVE {
				nodes = append(nodes, nodeOf(node))
			}
		}
	}
	return nodes
}

// HashTag gives the two bytes that mark the part of a key that alone decides its owner. It is empty
// if the ring has none, and for a router, which reads the start of each key too.
func (s *Snapshot) HashTag() string {
	if s.state.router != nil {
		return ""
	}
	return string(s.only.ring.table.Rules.GetHashTag())
}
