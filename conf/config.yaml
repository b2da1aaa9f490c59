defaults:
  - _self_
  - data: demo
  - split: holdout
  - model: vigilnet
  - trainer: default
  - logger: csv
  - experiment: null

seed: 0
batch_size: null  # sequences a step on each device, in every phase; null keeps the recipe's
num_workers: 0  # loader processes; the cache is quick enough without them on a CPU
run_dir: null  # null makes a new folder under runs/; the same folder again resumes
cache_dir: ${oc.env:VIGILAB_CACHE,null}  # null is your user cache folder
