# The keys of every phase.
epochs: 10
batch_size: 64  # sequences per step on each device
optimizer:
  _target_: torch.optim.Adam
  lr: 0.001
scheduler: null  # a scheduler that takes total_steps moves every batch; any other, every epoch
loss: nll  # or mse, mfe, msfe
balance: none  # or weights, batches, oversample, smote, smote_tomek
pack_extra: false  # oversampled windows form sequences of their own, so the balance is exact
class_weights: {}  # further factors in the loss, by class
augment: {}  # callables on (batch, windows, samples), by name; null turns one off
clip: null  # the largest norm of the gradient
monitor: kappa  # the validation metric that picks the epoch: kappa, accuracy, macro_f1, auroc or loss; or last
pick_after: 0  # no epoch is picked before this share of the epochs has run
patience: null  # stop after this many epochs without an improvement
with_val: false  # train on the validation subjects too; needs monitor: last
passes: 1  # passes over the training windows in one epoch
norm_batches: 0  # after each epoch, measure BatchNorm anew on this many batches, without dropout
average: 0  # average the weights over this last share of the steps; validate and keep the average
part: null  # the name of an inner network to train alone, under its own head
freeze: null  # layers held fixed, by name
lr_scales: {}  # factors on the learning rate, by layer
penalty: null  # {layers_named: ..., l1: ..., l2: ...}, added to the loss
module:
  _target_: vigilab.training.module.Classifier
