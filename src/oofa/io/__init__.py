"""Reading users' tables into an `Experiment`, and writing rows in each format.

A file is read in five stages, none of which knows of the later ones.

1. `sources` turns any format into a `Grid` of text cells.
2. `tables` finds the header, which gives a `TextTable`.
3. `parts` stacks its panels, and takes out the rows of one experiment.
4. `candidates` proposes the columns that might hold the order. `long_format` proposes one more
   candidate where each row is a step.
5. `choice` has `readings` read every candidate, with `stray_rows` set aside, and takes the fullest
   reading if the others agree with it.
"""
