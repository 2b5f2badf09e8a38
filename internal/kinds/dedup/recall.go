package dedup

// recall sends the digests of earlier results' kept documents to collapse, so that an exact
// repeat of one is proved without its text.
func (t task) recall() error {
	c, out := t.NewCursor(), earlierDigests.Sender(t.Attempt)
	from, to := t.Map.Range(t.Index)
	for doc := from; doc < min(to, t.Map.FirstOwn) && c.MoveTo(doc); doc++ {
		if c.Compared() {
			t.sendDigest(out, digest{c.Digest, c.Key, c.Shard, c.Place()})
		}
	}
	return nil
}
