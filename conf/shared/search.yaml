# The keys of every search. An entry under `space` has a `key`, and `choices` or `low` and `high`
# (with `log` or `step`). If `low` and `high` are whole numbers, only whole numbers are tried.
# null turns an entry off.
trials: 30  # the total over all workers; raise it to continue a search
metric: kappa  # on validation subjects: kappa, accuracy, macro_f1, auroc or loss
random_trials: 8  # trials drawn at random before TPE takes over
pruner:  # null prunes nothing
  _target_: optuna.pruners.MedianPruner
  n_startup_trials: 4
  n_warmup_steps: 3  # epochs
