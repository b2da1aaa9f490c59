# Cho, Park, Dong and Youn 2019: stress from raw ECG. docs/reproduce.md explains the keys.
name: Cho et al. 2019
mean_over: fold
notes:
  - The paper's Table 4 holds its participants' own ratings, which no run can give.

tables:
  table5:
    caption: "Table 5: accuracy of the conventional classifiers on raw windows"
    metric: accuracy
    columns:
      10 s: {run: [data.window_s=10]}
      30 s: {run: [data.window_s=30]}
      60 s: {run: [data.window_s=60]}
    rows:
      Arithmetic, decision tree:
        run: [experiment=cho_type2, model=raw_tree]
        values: {10 s: 0.539 (0.050), 30 s: 0.517 (0.062), 60 s: 0.490 (0.066)}
      Arithmetic, nearest neighbours:
        run: [experiment=cho_type2, model=raw_knn]
        values: {10 s: 0.497 (0.030), 30 s: 0.511 (0.040), 60 s: 0.535 (0.058)}
      Arithmetic, logistic regression:
        run: [experiment=cho_type2, model=raw_logistic]
        values: {10 s: 0.493 (0.029), 30 s: 0.537 (0.076), 60 s: 0.508 (0.055)}
      Arithmetic, random forest:
        run: [experiment=cho_type2, model=raw_forest]
        values: {10 s: 0.512 (0.075), 30 s: 0.505 (0.062), 60 s: 0.515 (0.041)}
      Arithmetic, SVM:
        run: [experiment=cho_type2, model=raw_svm]
        values: {10 s: 0.483 (0.025), 30 s: 0.516 (0.071), 60 s: 0.520 (0.082)}
      Driving, decision tree:
        run: [experiment=cho_type1, model=raw_tree]
        values: {10 s: 0.487 (0.210), 30 s: 0.457 (0.234), 60 s: 0.512 (0.208)}
      Driving, nearest neighbours:
        run: [experiment=cho_type1, model=raw_knn]
        values: {10 s: 0.361 (0.051), 30 s: 0.423 (0.150), 60 s: 0.451 (0.208)}
      Driving, logistic regression:
        run: [experiment=cho_type1, model=raw_logistic]
        values: {10 s: 0.447 (0.188), 30 s: 0.443 (0.235), 60 s: 0.434 (0.225)}
      Driving, random forest:
        run: [experiment=cho_type1, model=raw_forest]
        values: {10 s: 0.528 (0.187), 30 s: 0.486 (0.215), 60 s: 0.523 (0.193)}
      Driving, SVM:
        run: [experiment=cho_type1, model=raw_svm]
        values: {10 s: 0.514 (0.155), 30 s: 0.533 (0.177), 60 s: 0.498 (0.205)}

  table6:
    caption: "Table 6: the network on driving (Type I), on arithmetic (II), and on arithmetic after driving (III)"
    columns:
      AUROC: {metric: auroc}
      F1: {metric: f1}
      Sensitivity: {metric: sensitivity}
      Specificity: {metric: specificity}
    rows:
      Type I, 10 s:
        run: [experiment=cho_type1, data.window_s=10]
        values: {AUROC: 0.938 (0.053), F1: 0.922 (0.044), Sensitivity: 0.930 (0.035), Specificity: 0.854 (0.094)}
      Type II, 10 s:
        run: [experiment=cho_type2, data.window_s=10]
        values: {AUROC: 0.701 (0.069), F1: 0.602 (0.094), Sensitivity: 0.552 (0.186), Specificity: 0.759 (0.173)}
      Type III, 10 s:
        run: [experiment=cho_type3, data.window_s=10]
        values: {AUROC: 0.761 (0.088), F1: 0.752 (0.079), Sensitivity: 0.787 (0.117), Specificity: 0.696 (0.144)}
      Type I, 30 s:
        run: [experiment=cho_type1, data.window_s=30]
        values: {AUROC: 0.924 (0.072), F1: 0.922 (0.050), Sensitivity: 0.949 (0.039), Specificity: 0.788 (0.161)}
      Type II, 30 s:
        run: [experiment=cho_type2, data.window_s=30]
        values: {AUROC: 0.766 (0.049), F1: 0.755 (0.050), Sensitivity: 0.815 (0.143), Specificity: 0.665 (0.165)}
      Type III, 30 s:
        run: [experiment=cho_type3, data.window_s=30]
        values: {AUROC: 0.807 (0.131), F1: 0.815 (0.063), Sensitivity: 0.830 (0.130), Specificity: 0.797 (0.170)}
      Type I, 60 s:
        run: [experiment=cho_type1, data.window_s=60]
        values: {AUROC: 0.857 (0.141), F1: 0.901 (0.036), Sensitivity: 0.923 (0.044), Specificity: 0.755 (0.214)}
      Type II, 60 s:
        run: [experiment=cho_type2, data.window_s=60]
        values: {AUROC: 0.679 (0.113), F1: 0.717 (0.078), Sensitivity: 0.760 (0.227), Specificity: 0.670 (0.258)}
      Type III, 60 s:
        run: [experiment=cho_type3, data.window_s=60]
        values: {AUROC: 0.835 (0.095), F1: 0.826 (0.089), Sensitivity: 0.820 (0.162), Specificity: 0.845 (0.161)}

  accuracy:
    caption: "The network's accuracy, which the text gives for Fig. 4"
    metric: accuracy
    percent: true
    columns:
      10 s: {run: [data.window_s=10]}
      30 s: {run: [data.window_s=30]}
      60 s: {run: [data.window_s=60]}
    rows:
      Type I:
        run: [experiment=cho_type1]
        values: {10 s: 89.38, 30 s: 87.16, 60 s: 79.12}
      Type II:
        run: [experiment=cho_type2]
        values: {10 s: 61.33, 30 s: 68.38, 60 s: 71.50}
      Type III:
        run: [experiment=cho_type3]
        values: {10 s: 69.71, 30 s: 72.13, 60 s: 79.50}

  table7:
    caption: "Table 7: other deep networks"
    columns:
      Accuracy: {metric: accuracy, percent: true}
      AUROC: {metric: auroc}
    rows:
      Hwang et al., first case:
        quoted: true
        values: {Accuracy: 87.39}
      Hwang et al., second case:
        quoted: true
        values: {Accuracy: 73.96}
      Saeed et al.:
        quoted: true
        values: {AUROC: 0.918}
      Type I, 10 s:
        run: [experiment=cho_type1, data.window_s=10]
        note: For this same model, the paper's text on Fig. 4 gives an accuracy of 89.38%.
        values: {Accuracy: 90.19, AUROC: 0.938}

plots:
  fig3:
    kind: inside
    caption: "Fig. 3"
    runs:
      Type III, 10 s: [experiment=cho_type3, data.window_s=10]
  fig4:
    kind: bars
    caption: "Fig. 4: accuracy by window and type"
    table: accuracy
  fig5_10s:
    kind: roc_pr
    caption: "Fig. 5, windows of 10 s"
    runs:
      Type I: [experiment=cho_type1, data.window_s=10]
      Type II: [experiment=cho_type2, data.window_s=10]
      Type III: [experiment=cho_type3, data.window_s=10]
  fig5_30s:
    kind: roc_pr
    caption: "Fig. 5, windows of 30 s"
    runs:
      Type I: [experiment=cho_type1, data.window_s=30]
      Type II: [experiment=cho_type2, data.window_s=30]
      Type III: [experiment=cho_type3, data.window_s=30]
  fig5_60s:
    kind: roc_pr
    caption: "Fig. 5, windows of 60 s"
    runs:
      Type I: [experiment=cho_type1, data.window_s=60]
      Type II: [experiment=cho_type2, data.window_s=60]
      Type III: [experiment=cho_type3, data.window_s=60]
