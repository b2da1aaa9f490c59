# The keys of an experiment's `paper:` block.
# An entry under `figures`, `counts`, `notes` or `as_written` applies only to a run that matches the
# entry's `when`. A `when` gives a value, or a list of values, for `model`, `data` or a key under `data.`.
name: ???
protocol: ???
experiment: null  # if this experiment is a variant, the name of the paper's own experiment
mean_over: null  # set to fold if the paper's results are means over its folds
# The paper's results, which the report shows beside the run's. The first entry that applies is used.
# An entry may have its own name, protocol and mean_over.
figures: []
counts: []  # subjects, recordings, windows, test_subjects, test_windows, pretraining_subjects
notes: []  # each has a `text` about a difference from the paper that no key can undo
as_written: {}  # named entries of `overrides`, which as_written=true applies in order
