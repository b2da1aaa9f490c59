# Sanghavi et al.: SpectroTemporalNet. docs/reproduce.md explains the keys.
name: Sanghavi et al.
ours: [experiment=sanghavi_by_subject]
notes:
  - >-
    The paper's Fig. 8 times the three networks, which a run does not do in that way. In a clone,
    python -m benchmarks sanghavi does.

tables:
  table1:
    caption: "Table I: loss and accuracy"
    run: [experiment=sanghavi]
    note: Our losses are the cross-entropy alone. The paper's are from Keras, which adds any penalty.
    columns:
      Validation loss: {metric: val_loss}
      Test loss: {metric: loss}
      Validation accuracy: {metric: val_accuracy}
      Test accuracy: {metric: accuracy}
    rows:
      SpectroTemporalNet:
        values: {Validation loss: 0.392, Test loss: 0.371, Validation accuracy: 0.946, Test accuracy: 0.943}
      TemporalNet:
        run: [model=temporalnet]
        values: {Validation loss: 0.890, Test loss: 0.180, Validation accuracy: 0.934, Test accuracy: 0.934}
      SpectralNet:
        run: [model=spectralnet]
        values: {Validation loss: 0.477, Test loss: 0.383, Validation accuracy: 0.944, Test accuracy: 0.939}

  table2:
    caption: "Table II: SpectroTemporalNet on each stage"
    run: [experiment=sanghavi]
    columns:
      Precision: {metric: precision}
      Recall: {metric: sensitivity}
      F1: {metric: f1}
    rows:
      W: {class: W, values: {Precision: 0.98, Recall: 0.99, F1: 0.99}}
      N1: {class: N1, values: {Precision: 0.59, Recall: 0.30, F1: 0.40}}
      N2: {class: N2, values: {Precision: 0.88, Recall: 0.91, F1: 0.90}}
      N3: {class: N3, values: {Precision: 0.91, Recall: 0.85, F1: 0.88}}
      REM: {class: REM, values: {Precision: 0.78, Recall: 0.83, F1: 0.81}}
      Micro average: {average: micro, values: {Precision: 0.94, Recall: 0.94, F1: 0.94}}
      Macro average: {average: macro, values: {Precision: 0.83, Recall: 0.78, F1: 0.79}}
      Weighted average: {average: weighted, values: {Precision: 0.94, Recall: 0.94, F1: 0.94}}

  table3:
    caption: "Table III: other methods"
    columns:
      Accuracy: {metric: accuracy}
    rows:
      Cui et al., on ISRUC: {quoted: true, values: {Accuracy: 0.922}}
      Yildirim et al.: {quoted: true, values: {Accuracy: 0.908}}
      Aboalayon et al., decision tree: {quoted: true, values: {Accuracy: 0.933}}
      Aboalayon et al., SVM: {quoted: true, values: {Accuracy: 0.924}}
      Aboalayon et al., neural network: {quoted: true, values: {Accuracy: 0.917}}
      Aboalayon et al., nearest neighbours: {quoted: true, values: {Accuracy: 0.894}}
      Michielli et al.: {quoted: true, values: {Accuracy: 0.867}}
      Supratak et al.:
        quoted: true
        note: This is DeepSleepNet, which vigilab reproduce phan runs.
        values: {Accuracy: 0.820}
      SpectroTemporalNet:
        run: [experiment=sanghavi]
        values: {Accuracy: 0.943}

plots:
  fig7:
    kind: confusion
    caption: "Fig. 7"
    runs:
      SpectroTemporalNet: [experiment=sanghavi]
