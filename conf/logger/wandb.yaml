# Weights & Biases: a run for each fold and one for the summary. No signal is uploaded.
name: wandb
project: ${oc.env:WANDB_PROJECT,vigilab}
entity: null
group: null  # null names the group after the run folder
tags: []
mode: null  # online, offline or disabled; null follows WANDB_MODE, and goes offline without a login
log_model: false  # upload each fold's model as an artifact
