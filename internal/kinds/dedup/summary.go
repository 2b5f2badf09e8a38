package dedup

import (
	"cmp"
	"encoding/json"
	"math"

	"github.com/minwise/minwise/internal/documents"
	"github.com/minwise/minwise/internal/report"
	"github.com/minwise/minwise/job"
)

// conclude adds deduplication's own figures and warnings to a summary.
func (j *dedupJob) conclude(t *documents.Task, y *documents.Tally) (err error) {
	if j.Spec.Incremental {
		if _, err := j.keys.Conclude(t, y, storeStage, nil); err != nil {
			return err
		}
	}
	spec := t.Spec
	y.Proven = y.Proven && spec.Verify == job.VerifyExact && spec.Link == job.LinkDirect
	y.Recall = j.Recall
	if y.Count(rebandStage, countLoose) > 0 {
		y.Recall = math.Floor(1e4*j.Recall*j.long.Probability(j.setThreshold())) / 1e4
	}
	y.Identical = y.Count(collapseStage, countIdentical)
	y.Capped = y.Count(pairStage, countCapped)
	y.DenseGroups = y.Count(pairStage, countDense)
	y.Pairs = y.Count(labelStage, countPairs)
	y.Clusters = y.Count(labelStage, countClusters)
	y.RemovedByEarlier = y.Count(documents.WriteStage, countByEarlier)

	y.Warn(spec.Verify == job.VerifySketch, "--verify sketch decides on estimates, so removals are not proven: some may be below the threshold")
	y.Warn(spec.Link == job.LinkTransitive, "--link transitive removes through chains of matches, so a removed document may be unlike the one kept")
	y.Warn(spec.Verify == job.VerifyExact && y.Recall < 0.99, "these --bands and --rows find only %.1f%% of the pairs at the threshold", 100*y.Recall)
	y.Warn(y.Capped > 0, "pairs/ may list only some matches of documents in large groups (%d), which changes no decision: --max-pairs 0 lists them all", y.Capped)

	unsearched := y.Count(decideStage, countUnsearched)
	y.Warn(unsearched > 0, "documents of very large dense groups (%d) were compared with only a part of their group, so some may have a kept duplicate: "+
		"a run on kept/ finds those", unsearched)
	lost := y.Count(crowdStage, documents.CountUnverifiable) + y.Count(shingleStage, documents.CountUnverifiable)
	y.Warn(lost > 0, "documents of earlier runs were not compared (%d), because their object was replaced or is gone, such as %s%s",
		lost, cmp.Or(y.Note(shingleStage, documents.CountUnverifiable), y.Note(crowdStage, documents.CountUnverifiable)),
		report.When(!t.Plan.Cuts, ": --write-kept keeps their text"))

	short := y.Count(sketchStage, countShort)
	seeksNear := spec.Shingle > 2 && spec.Threshold < 1 && spec.Tokens != job.TokensExact
	y.Warn(seeksNear && y.Documents >= fewDocuments && 2*short > y.Documents,
		"most documents (%d) have under %d tokens, too short for --shingle %d to find near matches: try --shingle 2 with --threshold 0.7",
		short, shortShingles*spec.Shingle, spec.Shingle)

	heldOut, source := y.HeldOutLoss()
	y.Warn(heldOut > 0, "validation or test files lost records (%d), first %s: to protect them, run them alone, "+
		"and then the training files with --against that result, adding --only-against to remove nothing else", heldOut, source)

	y.Files[t.Plan.OwnFile(shinglesFile)], err = wholeSample(t)
	return cmp.Or(err, warnOfTemplates(t, y))
}

// fewDocuments is too few to say what most are like.
const fewDocuments = 5

// warnOfTemplates warns if large clusters of near matches make up a third of what was removed.
func warnOfTemplates(t *documents.Task, y *documents.Tally) error {
	removed := y.Step.DocumentsIn - y.Step.DocumentsOut
	inLarge := y.Count(labelStage, countInLarge)
	if inLarge == 0 || 3*inLarge < removed {
		return nil
	}
	commits, err := t.Commits(labelStage)
	if err != nil {
		return err
	}
	var largest nearCluster
	for _, c := range commits {
		var cluster nearCluster
		if err := json.Unmarshal(c.Detail, &cluster); err != nil {
			return err
		}
		if cluster.Near > largest.Near {
			largest = cluster
		}
	}
	y.Warn(true, "%d of the %d removed documents are near, not identical, members of large clusters, which is how a shared template or "+
		"system prompt looks. The largest lost %d for %q: look at it with minwise explain, and if they are distinct, %s",
		inLarge, removed, largest.Near, largest.ID, templateRemedy(t.Spec))
	return nil
}

// templateRemedy says how to leave shared text out of the comparison.
func templateRemedy(spec *job.Spec) string {
	const name = "tell minwise what is shared: name the site and title of pages with --site-field and --title-field, " +
		"or compare only the field that differs, such as --text-field 'messages[role=user].content'"
	switch {
	case !*spec.OwnText:
		return "run a new job with --own-text, and " + name
	case spec.Verify == job.VerifySketch:
		return "leave out --verify sketch, and " + name
	}
	return name
}
