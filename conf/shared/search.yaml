# The keys of every search. An entry under `space` has a `key`, and `choices` or `low` and `high`
# (with `log` or `step`); two whole numbers give whole numbers. null turns an entry off.
trials: 30  # in all, over every worker; raise it to go on
metric: kappa  # on validation subjects: kappa, accuracy, macro_f1, auroc or loss
random_trials: 8  # before TPE takes over
pruner:  # null prunes nothing
  _target_: optuna.pruners.MedianPruner
  n_startup_trials: 4
  n_warmup_steps: 3  # epochs
