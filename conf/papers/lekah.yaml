# Lekah, John, Basu and Overfelt: a course project on SleepEEGNet. docs/reproduce.md explains the keys.
name: Lekah et al.'s course project
mean_over: fold

tables:
  table1:
    caption: "Table 1: the CNN alone"
    run: [experiment=lekah, model=cnn_only]
    note: The paper rounds these results to one decimal, and its accuracy is one stage against the rest.
    columns: &stages
      W: {class: W}
      N1: {class: N1}
      N2: {class: N2}
      N3: {class: N3}
      REM: {class: REM}
    rows:
      Accuracy: {metric: accuracy, values: {W: 0.50, N1: 0.70, N2: 0.70, N3: 0.80, REM: 0.80}}
      F1: {metric: f1, values: {W: 0.40, N1: 0.20, N2: 0.20, N3: 0.10, REM: 0.10}}
      Sensitivity: {metric: sensitivity, values: {W: 0.30, N1: 0.30, N2: 0.20, N3: 0.20, REM: 0.20}}
      Specificity: {metric: specificity, values: {W: 0.70, N1: 0.80, N2: 0.80, N3: 0.80, REM: 0.90}}
      Precision: {metric: precision, values: {W: 0.50, N1: 0.10, N2: 0.30, N3: 0.10, REM: 0.10}}

  table2:
    caption: "Table 2: the CNN under an auto-encoder"
    run: [experiment=lekah, model=cnn_autoencoder]
    note: The paper rounds these results to one decimal, and its accuracy is one stage against the rest.
    columns: *stages
    rows:
      Accuracy: {metric: accuracy, values: {W: 0.50, N1: 0.70, N2: 0.70, N3: 0.80, REM: 0.70}}
      F1: {metric: f1, values: {W: 0.30, N1: 0.20, N2: 0.20, N3: 0.10, REM: 0.20}}
      Sensitivity: {metric: sensitivity, values: {W: 0.30, N1: 0.30, N2: 0.20, N3: 0.10, REM: 0.20}}
      Specificity: {metric: specificity, values: {W: 0.80, N1: 0.80, N2: 0.80, N3: 0.90, REM: 0.80}}
      Precision: {metric: precision, values: {W: 0.50, N1: 0.10, N2: 0.30, N3: 0.10, REM: 0.10}}

  table3:
    caption: "Table 3: an embedding and GRUs, decoded step by step"
    run: [experiment=lekah, model=gru_seq2seq]
    note: The paper rounds these results to one decimal, and its accuracy is one stage against the rest.
    columns: *stages
    rows:
      Accuracy: {metric: accuracy, values: {W: 0.50, N1: 0.70, N2: 0.70, N3: 0.70, REM: 0.70}}
      F1: {metric: f1, values: {W: 0.30, N1: 0.10, N2: 0.00, N3: 0.10, REM: 0.20}}
      Sensitivity: {metric: sensitivity, values: {W: 0.20, N1: 0.20, N2: 0.00, N3: 0.20, REM: 0.30}}
      Specificity: {metric: specificity, values: {W: 0.80, N1: 0.80, N2: 1.00, N3: 0.70, REM: 0.70}}
      Precision: {metric: precision, values: {W: 0.50, N1: 0.10, N2: 0.10, N3: 0.10, REM: 0.10}}

  table4:
    caption: "Table 4: SleepEEGNet, from Mousavi et al. 2019"
    run: [experiment=lekah, model=sleepeegnet]
    mean_over: null
    columns: *stages
    rows:
      Precision: {metric: precision, values: {W: 0.88, N1: .50, N2: .91, N3: .82, REM: .82}}
      Recall: {metric: sensitivity, values: {W: 0.91, N1: 0.55, N2: 0.83, N3: 0.89, REM: 0.89}}
      Specificity: {metric: specificity, values: {W: 0.97, N1: 0.96, N2: 0.94, N3: 0.97, REM: 0.96}}
      F1: {metric: f1, values: {W: 0.89, N1: 0.52, N2: 0.87, N3: 0.85, REM: 0.85}}

  table5:
    caption: "Table 5: the final model, with Bi-LSTMs"
    run: [experiment=lekah, model=cnn_seq2seq]
    note: The paper prints 100 twice. The specificity must mean 1.00, and the F1 cannot be right.
    columns: *stages
    rows:
      Precision: {metric: precision, values: {W: 0.20, N1: 0.21, N2: .37, N3: .08, REM: N/A}}
      Recall: {metric: sensitivity, values: {W: 0.04, N1: 0.55, N2: 0.43, N3: 0.03, REM: 0.00}}
      Specificity: {metric: specificity, values: {W: 0.98, N1: 0.53, N2: 0.52, N3: 0.96, REM: '"100"'}}
      F1: {metric: f1, values: {W: 0.06, N1: 0.30, N2: 0.40, N3: '"100"', REM: N/A}}

  overall:
    caption: "The results under Tables 1, 2, 3 and 5"
    note: This accuracy is the mean, over the stages, of each stage against the rest.
    columns:
      Accuracy: {metric: one_vs_rest_accuracy}
      Macro F1: {metric: macro_f1}
    rows:
      CNN alone:
        run: [experiment=lekah, model=cnn_only]
        values: {Accuracy: 0.6947916, Macro F1: 0.20117024}
      Auto-encoder:
        run: [experiment=lekah, model=cnn_autoencoder]
        values: {Accuracy: 0.693125, Macro F1: 0.20242676}
      Embedding and GRUs:
        run: [experiment=lekah, model=gru_seq2seq]
        values: {Accuracy: 0.6714584, Macro F1: 0.1459755}
      Final model:
        run: [experiment=lekah, model=cnn_seq2seq]
        values: {Accuracy: 0.7125231, Macro F1: N/A}

plots:
  training_loss:
    kind: training_loss
    caption: "Figs. 2 to 5"
    runs:
      CNN alone: [experiment=lekah, model=cnn_only]
      Auto-encoder: [experiment=lekah, model=cnn_autoencoder]
      Embedding and GRUs: [experiment=lekah, model=gru_seq2seq]
      Final model: [experiment=lekah, model=cnn_seq2seq]
