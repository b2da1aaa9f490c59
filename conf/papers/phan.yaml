# Phan, Andreotti, Cooray, Chén and De Vos 2018: a filter bank and a 1-max CNN.
# docs/reproduce.md explains the keys.
name: Phan et al. 2018

tables:
  table2:
    caption: "Table II: overall results, and each stage's F1"
    percent: true
    columns:
      Accuracy: {metric: accuracy}
      Macro F1: {metric: macro_f1}
      Kappa: {metric: kappa, percent: false}
      F1 W: {metric: f1, class: W}
      F1 N1: {metric: f1, class: N1}
      F1 N2: {metric: f1, class: N2}
      F1 N3: {metric: f1, class: N3}
      F1 REM: {metric: f1, class: REM}
    rows:
      Setting 1, deep CNN:
        quoted: true
        values: {Accuracy: 74.8, Macro F1: 69.8, F1 W: 65.4, F1 N1: 43.7, F1 N2: 80.6, F1 N3: 84.9, F1 REM: 74.5}
      Setting 1, auto-encoder:
        quoted: true
        values: {Accuracy: 78.9, Macro F1: 73.7, F1 W: 71.6, F1 N1: 47.0, F1 N2: 84.6, F1 N3: 84.0, F1 REM: 81.4}
      Setting 1, triangular bank:
        run: [experiment=phan_setting1, model=onemax_cnn]
        values: {Accuracy: 78.3, Macro F1: 70.3, Kappa: 0.69, F1 W: 75.3, F1 N1: 32.4, F1 N2: 85.4, F1 N3: 81.9, F1 REM: 76.7}
      Setting 1, learned bank:
        run: [experiment=phan_setting1]
        values: {Accuracy: 79.8, Macro F1: 72.0, Kappa: 0.72, F1 W: 77.0, F1 N1: 33.3, F1 N2: 86.8, F1 N3: 86.3, F1 REM: 76.4}
      Setting 2, DeepSleepNet on Pz-Oz:
        run: [experiment=phan_setting2, model=deepsleepnet, data.trim=wake30, data.channel=Pz-Oz]
        values: {Accuracy: 79.8, Macro F1: 73.1, Kappa: 0.72, F1 W: 88.1, F1 N1: 37.0, F1 N2: 82.7, F1 N3: 77.3, F1 REM: 80.3}
      Setting 2, DeepSleepNet on Fpz-Cz:
        run: [experiment=phan_setting2, model=deepsleepnet, data.trim=wake30]
        values: {Accuracy: 82.0, Macro F1: 76.9, Kappa: 0.76, F1 W: 84.7, F1 N1: 46.6, F1 N2: 85.9, F1 N3: 84.8, F1 REM: 82.4}
      Setting 2, triangular bank:
        run: [experiment=phan_setting2, model=onemax_cnn]
        values: {Accuracy: 76.7, Macro F1: 68.1, Kappa: 0.68, F1 W: 87.0, F1 N1: 32.9, F1 N2: 81.0, F1 N3: 69.4, F1 REM: 70.2}
      Setting 2, learned bank:
        run: [experiment=phan_setting2]
        values: {Accuracy: 82.6, Macro F1: 74.2, Kappa: 0.76, F1 W: 89.8, F1 N1: 33.2, F1 N2: 86.7, F1 N3: 86.0, F1 REM: 75.4}

  table3_setting1:
    caption: "Table III, Setting 1: the learned bank's windows, by the expert's stage (rows) and the predicted one"
    run: [experiment=phan_setting1]
    metric: windows
    columns:
      W: {predicted: W}
      N1: {predicted: N1}
      N2: {predicted: N2}
      N3: {predicted: N3}
      REM: {predicted: REM}
    rows:
      W: {class: W, values: {W: 3482, N1: 458, N2: 132, N3: 72, REM: 365}}
      N1: {class: N1, values: {W: 463, N1: 860, N2: 563, N3: 13, REM: 863}}
      N2: {class: N2, values: {W: 227, N1: 515, N2: 14967, N3: 795, REM: 1073}}
      N3: {class: N3, values: {W: 77, N1: 6, N2: 571, N3: 4922, REM: 15}}
      REM: {class: REM, values: {W: 283, N1: 562, N2: 665, N3: 8, REM: 6193}}

  table3_setting2:
    caption: "Table III, Setting 2: the learned bank's windows, by the expert's stage (rows) and the predicted one"
    run: [experiment=phan_setting2]
    metric: windows
    columns:
      W: {predicted: W}
      N1: {predicted: N1}
      N2: {predicted: N2}
      N3: {predicted: N3}
      REM: {predicted: REM}
    rows:
      W: {class: W, values: {W: 11338, N1: 444, N2: 136, N3: 97, REM: 503}}
      N1: {class: N1, values: {W: 505, N1: 832, N2: 571, N3: 16, REM: 855}}
      N2: {class: N2, values: {W: 407, N1: 424, N2: 14995, N3: 782, REM: 991}}
      N3: {class: N3, values: {W: 87, N1: 3, N2: 605, N3: 4920, REM: 14}}
      REM: {class: REM, values: {W: 408, N1: 529, N2: 677, N3: 5, REM: 6092}}

plots:
  fig4:
    kind: inside
    caption: "Fig. 4c"
    runs:
      Setting 1: [experiment=phan_setting1]
      Setting 2: [experiment=phan_setting2]
