package dedup

// recall sends the digests of earlier results' kept documents to collapse, so that an exact
// repeat of one is proved without its text.
func (t task) recall() error {
	c, out := t.NewCursor(), earlierDigests.Sender(t.Attempt)
	toBand := recalled.Sender(t.Attempt)
	err := t.eachInPlay(probed, func(doc int64, hasStoredKeys bool) bool {
		if !c.MoveTo(doc) {
			return false
		}
		if hasStoredKeys && c.Compared() {
			toBand.Send(t.Index, doc)
		}
		if sum, ok := t.digestOf(&c.Document); ok {
			t.sendDigest(out, digest{sum, c.Key, c.Shard, c.Place()})
		}
		return true
	})
	if err != nil {
		return err
	}
	return t.recallTemplates()
}

// recallTemplates sends the template lines of earlier results, so that one new page of a site is
// known to have them.
func (t task) recallTemplates() error {
	if lines, err := t.SumOf(sketchStage, countLines); lines == 0 || err != nil {
		return err
	}
	out := earlierLines.Sender(t.Attempt)
	from, to := t.Map.Shards(t.Index)
	for shard := from; shard < min(to, t.Map.FirstOwnShard); shard++ {
		keys, err := t.templateOf(shard)
		if err != nil {
			return err
		}
		for _, key := range keys {
			out.Send(t.Partition(key), siteLine{key: key})
		}
	}
	return nil
}
