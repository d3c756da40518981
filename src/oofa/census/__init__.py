"""Running searches into a catalogue: checkpoints, shards, merging, sampling and auditing."""
