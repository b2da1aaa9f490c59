# @package _global_
# Lekah et al.'s course project. For its other models, add model=cnn_only, cnn_autoencoder,
# gru_seq2seq or sleepeegnet.
defaults:
  - /shared/paper@paper
  - override /data: sleepedf_sc78
  - override /split: kfold
  - override /model: cnn_seq2seq

split:
  k: 20

paper:
  name: Lekah et al.'s course project
  protocol: 10 recordings, in folds by recording; means over the folds. Its models stayed at chance.
  mean_over: fold
  figures:
    - {when: {model: cnn_only}, macro_f1: 0.201, one_vs_rest_accuracy: 0.695}
    - {when: {model: cnn_autoencoder}, macro_f1: 0.202, one_vs_rest_accuracy: 0.693}
    - {when: {model: gru_seq2seq}, macro_f1: 0.146, one_vs_rest_accuracy: 0.671}
    - {when: {model: cnn_seq2seq}, one_vs_rest_accuracy: 0.713}
    - when: {model: sleepeegnet, data: sleepedf_sc}
      name: SleepEEGNet (Mousavi et al. 2019)
      protocol: 20 subjects, in 20 folds by recording, with the checkpoint picked on test data.
      mean_over: null
      accuracy: 0.843
      macro_f1: 0.797
      kappa: 0.79
  counts:
    - {when: {model: [cnn_only, cnn_autoencoder, gru_seq2seq, cnn_seq2seq]}, recordings: 10}
    - {when: {model: sleepeegnet}, subjects: 20}
  notes:
    - when: {model: [cnn_only, cnn_autoencoder, gru_seq2seq, cnn_seq2seq]}
      text: >-
        The text gives no optimiser and no layer sizes, so they are ours. It names 20 folds, and
        its 10 recordings allow 10.
    - when: {model: cnn_seq2seq}
      text: The paper's final model never named REM, and the paper gives no macro F1 for it.
    - when: {model: cnn_autoencoder}
      text: >-
        The text says only that this simple auto-encoder decodes the whole sequence at once. Ours is
        a GRU of one layer, all of whose outputs a second GRU decodes in one call.
  as_written:
    protocol:
      overrides: [split.unit=recording, split.val_size=0]
    ten_recordings:
      when: {model: [cnn_only, cnn_autoencoder, gru_seq2seq, cnn_seq2seq], data: [sleepedf_sc78, sleepedf_sc]}
      overrides: ["data.subjects=[SC00,SC01,SC02,SC03,SC04]", split.k=10]
    recipe:
      when: {model: [cnn_only, cnn_autoencoder, gru_seq2seq, cnn_seq2seq]}
      overrides:
        - model.network.init=torch
        - model.phases.main.batch_size=20
        - model.phases.main.balance=none
        - model.phases.main.clip=null
        - model.phases.main.scheduler=null
        - model.phases.main.monitor=last
    early_models:
      when: {model: [cnn_only, cnn_autoencoder, gru_seq2seq]}
      overrides: [model.phases.main.loss=mse]
    simple_gru:
      when: {model: gru_seq2seq}
      overrides: [model.network.bidirectional=false]
    final_model:
      when: {model: cnn_seq2seq}
      overrides:
        - model.network.layers=10
        - model.network._target_=vigilab.networks.plain_seq2seq.PlainSeq2Seq
        - model.phases.main.module._target_=vigilab.training.module.Classifier
        - ~model.phases.main.module.share
    sleepeegnet:
      when: {model: sleepeegnet}
      overrides:
        - data=sleepedf_sc
        - split.pick_on=test
        - model.network.init=glorot
        - model.network.near_attention=false
        - model.phases.main.module.share=1
        - model.phases.main.scheduler=null
        - model.phases.main.pack_extra=true
        - model.phases.main.monitor=accuracy
