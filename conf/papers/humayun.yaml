# Humayun, Sushmit, Hasan and Bhuiyan 2019: ResNet-34. docs/reproduce.md explains the keys.
name: Humayun et al. 2019
notes:
  - >-
    The paper's Fig. 3 and its ANOVA describe the data, not a run. The notebook
    4_cassette_against_telemetry.ipynb has them.

tables:
  table2:
    caption: "Table II: accuracy on the cassette nights"
    metric: accuracy
    percent: true
    columns:
      5 stages: {run: [data.classes=5]}
      6 stages: {run: [data.classes=6]}
    rows:
      Aboalayon 2016:
        quoted: true
        values: {5 stages: 95.5, 6 stages: 93.1}
      Liu 2017:
        quoted: true
        values: {6 stages: 90.1}
      Sharma 2018:
        quoted: true
        values: {5 stages: 91.7, 6 stages: 91.5}
      Vilamala 2017:
        quoted: true
        values: {5 stages: 86.0}
      Supratak 2017:
        quoted: true
        note: This is DeepSleepNet, which vigilab reproduce phan runs.
        values: {5 stages: 82.0}
      Phan 2018:
        quoted: true
        values: {5 stages: 82.5}
      Jiang 2019:
        quoted: true
        values: {5 stages: 93.0}
      ResNet-34:
        run: [experiment=humayun_sc]
        values: {5 stages: 91.4, 6 stages: 90.1}

  table3:
    caption: "Table III: six stages, against the baseline of band features and bagged trees"
    run: [data.classes=6]
    percent: true
    columns:
      S1 sensitivity: {metric: sensitivity, class: S1}
      Mean sensitivity: {metric: balanced_accuracy}
      Mean specificity: {metric: mean_specificity}
      Accuracy: {metric: accuracy}
      Accuracy by subject: {metric: accuracy, mean_over: subject}
    rows:
      Baseline, RS-task:
        run: [experiment=humayun_rs, model=iir_mmd_trees]
        values: {S1 sensitivity: 15.6, Mean sensitivity: 58.2, Mean specificity: 95.6, Accuracy: 83.8, Accuracy by subject: 80.3}
      Baseline, SC-task:
        run: [experiment=humayun_sc, model=iir_mmd_trees]
        values: {S1 sensitivity: 26.4, Mean sensitivity: 61.9, Mean specificity: 94.8, Accuracy: 84.3, Accuracy by subject: 84.3}
      ResNet-34, RS-task:
        run: [experiment=humayun_rs]
        values: {S1 sensitivity: 43.8, Mean sensitivity: 66.5, Mean specificity: 97.9, Accuracy: 88.8, Accuracy by subject: 85.5}
      ResNet-34, SC-task:
        run: [experiment=humayun_sc]
        values: {S1 sensitivity: 43.3, Mean sensitivity: 67.9, Mean specificity: 97.0, Accuracy: 90.1, Accuracy by subject: 90.0}

plots:
  fig2:
    kind: accuracy_per_recording
    caption: "Fig. 2"
    runs:
      RS-task: [experiment=humayun_rs, data.classes=6]
      SC-task: [experiment=humayun_sc, data.classes=6]
