defaults:
  - _self_
  - data: demo
  - data@pretrain: null  # pretrain=<corpus> runs the recipe on it first
  - split: holdout
  - model: vigilnet
  - trainer: default
  - logger: csv
  - search: null
  - experiment: null

as_written: false  # with experiment=: the paper's own settings, leaks and all
seed: 0
batch_size: null  # sequences a step on each device, in every phase; null keeps the recipe's
balance: null  # likewise: none, weights, batches, oversample, smote or smote_tomek
loss: null  # likewise: nll, mse, mfe or msfe
num_workers: 0  # loader processes; the cache is quick enough without them on a CPU
prepare_jobs: null  # processes that read recordings; null suits the cores and the memory
run_dir: null  # null makes a new folder under runs/; the same folder again resumes
cache_dir: ${oc.env:VIGILAB_CACHE,null}  # null is your user cache folder

init_from: null  # starter, a model/ folder or a run folder to start from
freeze: null  # layers that stay as they were loaded; body is all but the head
retrain_from: null  # freeze all that comes before this layer
new_head: false  # it is always new when the classes differ
loaded_lr_scale: 0.1  # loaded layers learn at this share of the rate
head_lr_scale: 1.0  # and a new head at this share
