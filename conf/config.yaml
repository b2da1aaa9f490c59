defaults:
  - _self_
  - data: demo
  - data@pretrain: null  # pretrain=<corpus> first runs the recipe on that corpus
  - split: holdout
  - model: vigilnet
  - trainer: default
  - logger: csv
  - search: null
  - experiment: null

as_written: false  # true gives an experiment= the paper's own settings, with their leaks
seed: 0
batch_size: null  # sequences per step on each device, in every phase; null keeps the recipe's value
balance: null  # for every phase: none, weights, batches, oversample, smote or smote_tomek
loss: null  # for every phase: nll, mse, mfe or msfe
input_dropout: null  # the chance that one of data.inputs is dropped from a sequence; by default 0.3
limit_windows: null  # for a trial only: use at most this many windows of each recording
num_workers: 0  # loader processes; the cache is quick enough without them on a CPU
prepare_jobs: null  # processes that read recordings; null chooses by the cores and the memory
reliance: false  # true reports each sleep stage's loss of F1 without a band, or without the context
run_dir: null  # null makes a new folder under runs/; give the same folder again to resume
cache_dir: ${oc.env:VIGILAB_CACHE,null}  # null is your user cache folder

init_from: null  # starter, a model/ folder or a run folder to start from
freeze: null  # layers that stay as they were loaded; body is all but the head
retrain_from: null  # freeze all that comes before this layer
frozen_dropout: false  # true leaves dropout on in the layers that stay as they were loaded
new_head: false  # start the head afresh, which always happens if the classes differ
loaded_lr_scale: 0.1  # loaded layers learn at this share of the learning rate
head_lr_scale: 1.0  # a new head learns at this share of the learning rate
