# Figures copied from the paper, in percent unless named otherwise. Nothing here was measured by us.
title: Arrhythmia classes on a small device
citation: "De Melo Ribeiro et al., “ECG-based real-time arrhythmia monitoring using quantized deep neural networks: a feasibility study”, Computers in Biology and Medicine 143:105249, 2022, doi:10.1016/j.compbiomed.2022.105249."
# The class that a new recorder can be tested on, and the sensitivity that the paper gives for it.
normal:
  class: N
  label: Normal windows called normal (float)
  published: 99.8
  familiar: new arrhythmia patients
  note: Those people have no beat labels, so a detector places their windows, and all count as normal.
audited: the float network
shipped_warning: This is the paper's network, made for its own test. For real recordings, prefer the default model.
main_figures: [steps, new_patients, sensitivity_by_epoch]
main_tables: [rivals, overlap, table3_beat, new_patients, exports]
classes: {N: normal, S: supraventricular, V: ventricular, F: fusion, Q: paced or unknown}
headline_experiment: beat
contest:
  network: float network
  claim: in_float
  is_our_mean: true
  headline: {network: int8 network, model: int8, claim: sensitivity, published: &headline 98.5}
  metric: {name: sensitivity}
  tests:
    paper-beat: {name: "Paper's split, held out", is_claimed: true}
    paper-overlapping: {name: "Paper's split, overlapping", is_claimed: true}
    paper-released: {name: "The authors' files", is_claimed: true, is_anonymous: true}
    patient-all_patients: {name: "Unseen patients, folds over everyone", is_main: true}
    patient-beat: {name: "Unseen patients, DS1 to DS2, without Q", without_class: Q}
    patient-consecutive: {name: "Unseen patients, DS1 to DS2, without Q", without_class: Q}
gap_causes:
  measured:
    overlap: Test beats that are also in the training set
  not_measured: Whether the authors' test beats were trained on, since the evidence points both ways
scale:
  data: {all: {subjects: 45, minutes: 1384}}  # the 46 records of its appendix
  training_samples: 287276
  epochs: 100
  stops_early: true
  test_samples: &tested {usual: 3500, N: 800, S: 800, V: 800, F: 300, Q: 800}
  others:
    released: {training_samples: 287276, epochs: 100, stops_early: true, test_samples: *tested}
gaps:
  - {experiments: "noise*", cause: Our noises and their strength are not the paper's, other_contest: true}
  - {experiments: consecutive, cause: The paper's counts do not fit consecutive windows}
  - {experiments: overlapping, cause: "We infer the overlap from counts, and the paper describes none"}
  - {experiments: released, cause: "The files may not be the paper's, whose 76,607 windows a class they do not give"}
reasons:
  smaller: This network trains briefly, in batches of 128
  not_int8: Our network is not quantized, as the paper's is
settings:
  amount:
    minutes: only the first {used} minutes of each record
    epochs: at most {used} epochs, not {full}
    epoch_size: epochs of {used} windows, not of all, each validated on a third as many
    test_windows: "{used} test windows, not {full}"
    windows: only {used} windows
    overlapping: null
    validation_first: null
    patient_folds: null
    train_file: null
    test_file: null
    noise_percents: noise on {used}% of windows only
    noise_protocols: null
    noise_windows: null
    noise_snr_db: null
    noise_sweep_db: null
    recorded_noise: null
    small_side_grids: the noise experiments and consecutive windows train for at most 1.5 of the paper's epochs, in batches of 128, with a patience of 5 and a rate that falls every 500 steps
  method:
    patience: training stops after {used} epochs without a gain, not {full}
    batch_size: batches of {used}, not {full}
    decay_steps: the learning rate falls every {used} steps, not every {full}
    learning_rate: a learning rate of {used}
# Points of mean sensitivity that the paper itself loses: Table 3's float figures average 99.9, and Table 5 has 98.5.
int8_loss: 1.4
method: "The five AAMI classes from 1 s of lead MLII around each beat of mitdb, by a residual network of 60,101 parameters: with the test set held out and overlapping, before and after int8 quantization. The paper's counts imply such windows, though its text has no beat detection. Smaller runs try consecutive windows, and noise."
protocols:
  paper: 800 windows of each class, and 300 of F, are held out at random; the rest are oversampled and split 75/25. Every test patient is also trained on. A second run keeps that test set, and draws its training set from all beats.
  patient: Where the run has them, folds over all 45 patients are the main test, since each trains on nearly as many beats as the paper's split. For comparison with the literature, we also train on DS1 and test on DS2, de Chazal's two lists of records. Record 202 is left out, as it is the person of DS1's 201. Early stopping uses DS1 patients kept out of training. The paced records are in neither list, so class Q has only a handful of beats, which oversampling copies thousands of times. Each kind of window holds out its own validation patients, so their difference is partly chance.
departures:
  - "The authors' code (GitHub, intsav/RealtimeArrhythmiaMonitoring, commit 91e39dd) has the same layers, optimiser, oversampling, patience and accuracy as ours. It does not cut windows or choose the test: it loads mitdb_360_train.csv and mitdb_360_test.csv. The authors link both, and their int8 model, from their README. We have not seen them. It also saves every epoch and leaves the choice open, where we keep the lowest validation loss."
  - The paper describes consecutive 1 s windows and no beat detection, but those give at most 83,030. Its counts are of beats. Without records 102 and 104, with escape beats as S and with no quality test, 180 samples either side of each beat give 105,026 windows, which is its 101,526 and its 3,500 for the test. We use those, and try consecutive windows beside them. A device would need a beat detector.
  - The paper does not give its test set's classes. We take those of the authors' test file, as a third party counted them (GitHub, KevinyWu/ecg-neural-ode, commit e4c08a6). Which beats they are is our own random draw.
  - The paper reports 76,607 windows a class after oversampling. Its own counts give more, and we follow those.
  - Neighbouring beat-centred windows overlap. In mitdb 90% of them do, and on average 47% of a window lies in a neighbour. So on the paper's split most such test windows share samples with training ones, which may flatter the score. The paper mentions no overlap. Consecutive windows and the test on new patients have none between training and test.
  - A consecutive window takes the commonest class among its beats, with a tie going to the abnormal class. A window with no beat, or with a flat, saturated or missing second, is left out.
  - The paper does not say how it removes the baseline. We subtract each window's median.
  - The paper's accuracy is a mean of one-against-rest accuracies, which is always higher than plain accuracy. We give both.
  - The paper's 98.5% is a mean over five classes. DS1 and DS2 hold almost no Q beats, so that test leaves Q out on both sides. DS1 also leaves well under half as many patients to train on.
  - The paper does not say how it calibrates int8. We calibrate on training windows, leave the input room for taller beats, and correct each layer's mean error. int8 is scored with fixed-point kernels, as on a microcontroller. The need for that room was seen on test record 213, so the int8 scores on new patients are not blind to that person.
  - The paper says that all 48 records have lead MLII. Records 102 and 104 do not, and are left out, as in its appendix.
  - The paper gives no starting learning rate. We use 0.001, as the authors' code does.
  - Oversampling repeats windows unchanged. So does the authors' code, though the paper cites ROSE, which can also jitter them.
  - The paper's four noises are not legible in our copy. We use baseline wander, mains, muscle and electrode motion, one kind a window, at a stated signal-to-noise ratio. The paper gives no ratio. Our default is 0 dB, at which the noise has the variance of the window. It is the second harshest of the six levels of the MIT-BIH Noise Stress Test Database (24 to −6 dB), and was fixed before any network was scored at it. Results at −36 dB use an earlier default, which was chosen on test scores. Since our noise is not the paper's, the noise rows say nothing for or against it.
  - The paper keeps the share of noisy windows the same in training and test. We draw them from the whole set, so the shares match only on average.
  - The paper band-pass filters its noisy windows, but names no band, order or kind of filter. We leave that step out, so wander and mains reach our network in full.
  - Table 3's quantized sensitivities average 99.5%, but Table 5 says 98.5%. Its 99.4 for F cannot fit that row's F1 of 96.7; read as 94.4, the mean is 98.5. We copy both as printed.
  - The appendix prints the paced beats of record 107 under N; we count them as Q. It counts escape beats as S, against the paper's Table 1 and the AAMI rule. Our beat-centred windows follow the appendix, under both protocols, so their DS2 has more S beats than the literature's.
  - Energy is a nominal power times latency, here and in the paper, which also measured a phone's battery drain. We ran nothing on a phone or a Raspberry Pi.

table1:
  N: Normal, left or right bundle branch block, atrial escape, nodal escape
  S: Atrial, aberrant atrial, nodal or supraventricular premature
  V: Premature ventricular contraction, ventricular escape
  F: Fusion of ventricular and normal
  Q: Paced, fusion of paced and normal, unclassifiable
segments: 101526
shares: {N: 88, F: 0.5}  # of those segments, in section 2.2
# Table 2, Figure 9 and section 4.4: mean ms, SD ms, mJ, kB
devices:
  - ["Nvidia RTX 3090", float, 16.26, 3.92, null, 853]
  - ["Nvidia RTX 3090", int8, 12.13, 0.61, null, 93]
  - ["Raspberry Pi (Cortex A53)", float, 198.75, 59.11, 178.88, 853]
  - ["Raspberry Pi (Cortex A53)", int8, 4.76, 0.04, 4.28, 93]
  - ["Huawei P30 Pro (Cortex A55)", int8, 7.65, 0.58, 5.85, 93]
# one-against-rest accuracy, sensitivity, specificity, F1
table3:
  network:
    N: [99.9, 99.8, 99.9, 99.8]
    S: [99.9, 99.9, 99.9, 99.8]
    V: [99.9, 100, 99.9, 99.9]
    F: [99.9, 99.7, 100, 99.8]
    Q: [99.9, 99.9, 100, 99.9]
  int8:
    N: [99.4, 99.8, 99.3, 98.6]
    S: [99.7, 99.1, 99.9, 99.4]
    V: [99.6, 99.5, 99.7, 99.3]
    F: [99.5, 99.4, 99.9, 96.7]
    Q: [99.9, 99.9, 100, 99.9]
# Means over classes: one-against-rest accuracy, sensitivity, specificity, precision, F1
table5:
  others:
    Kachuee et al.: [93.4, null, null, null, null]
    Acharya et al.: [93.5, 96.0, 91.6, 97.87, null]
    Martis et al. (DWT and SVM): [93.8, 99.5, 97.4, 99.1, null]
    Li et al.: [94.6, null, null, null, null]
    Martis et al. (probabilistic network): [99.3, 99.9, 99.8, 99.2, null]
  proposed: [99.6, *headline, 99.8, 99.2, 98.8]
  noise:
    20: [96.4, 89.3, 97.6, 94.2, 90.6]
    50: [91.9, 77.5, 94.8, 88.8, 80.2]
    100: [86.7, 62.1, 91.4, 85.5, 65.1]
# Beats a record: N, S, V, F, Q
appendix:
  "100": [2237, 33, 1, 0, 0]
  "101": [1859, 3, 0, 0, 2]
  "103": [2081, 2, 0, 0, 0]
  "105": [2526, 0, 41, 0, 5]
  "106": [1507, 0, 520, 0, 0]
  "107": [2077, 0, 59, 0, 0]
  "108": [1738, 5, 17, 2, 0]
  "109": [2490, 0, 38, 2, 0]
  "111": [2123, 0, 1, 0, 0]
  "112": [2535, 2, 0, 0, 0]
  "113": [1787, 6, 0, 0, 0]
  "114": [1820, 12, 43, 4, 0]
  "115": [1951, 0, 0, 0, 0]
  "116": [2301, 1, 109, 0, 0]
  "117": [1533, 1, 0, 0, 0]
  "118": [2165, 96, 16, 0, 0]
  "119": [1543, 0, 444, 0, 0]
  "121": [1859, 1, 1, 0, 0]
  "122": [2474, 0, 0, 0, 0]
  "123": [1514, 0, 3, 0, 0]
  "124": [1530, 36, 47, 5, 0]
  "200": [1742, 30, 826, 2, 0]
  "201": [1624, 138, 198, 2, 0]
  "202": [2060, 55, 19, 1, 0]
  "203": [2528, 2, 444, 1, 4]
  "205": [2570, 3, 71, 11, 0]
  "207": [1542, 107, 210, 0, 0]
  "208": [1585, 2, 992, 372, 2]
  "209": [2620, 383, 1, 0, 0]
  "210": [2421, 22, 195, 10, 0]
  "212": [2747, 0, 0, 0, 0]
  "213": [2639, 28, 220, 362, 0]
  "214": [2001, 0, 256, 1, 2]
  "215": [3193, 3, 164, 1, 0]
  "217": [244, 0, 162, 0, 1802]
  "219": [2082, 7, 64, 1, 0]
  "220": [1952, 94, 0, 0, 0]
  "221": [2031, 0, 396, 0, 0]
  "222": [2060, 421, 0, 0, 0]
  "223": [2028, 89, 473, 14, 0]
  "228": [1687, 3, 362, 0, 0]
  "230": [2254, 0, 1, 0, 0]
  "231": [1567, 1, 2, 0, 0]
  "232": [397, 1383, 0, 0, 0]
  "233": [2229, 7, 830, 11, 0]
  "234": [2699, 50, 3, 0, 0]
