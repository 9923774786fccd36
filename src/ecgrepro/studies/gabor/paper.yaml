# Figures copied from the paper, in percent unless they are counts. Nothing here was measured by us.
title: Four diagnoses with a GaborCNN
citation: Jahmunah, Ng, Tan and Acharya, “Automated detection of coronary artery disease, myocardial infarction and congestive heart failure using GaborCNN model with ECG signals”, Computers in Biology and Medicine, 2021, doi:10.1016/j.compbiomed.2021.104457.
# The class that a new recorder can be tested on, and the sensitivity that the paper gives for it.
normal: {class: N, label: Healthy windows called healthy by GaborCNN, published: 97.95}
audited: GaborCNN
main_figures: [steps, figure6, data_curve]
main_tables: [rivals, table5b_cnn, table5b_gabor_cnn, audit_bandwidth]
classes: {N: normal, MI: infarction, CAD: coronary artery disease, CHF: heart failure}
contest:
  network: GaborCNN
  claim: gabor_cnn_sensitivity
  metric: {name: sensitivity}
  headline: {network: GaborCNN, model: network, claim: gabor_cnn_sensitivity, published: &headline 98.74}
  tests: {paper-gabor_cnn: {is_claimed: true}}
gap_causes:
  not_measured: The classes and patients that our copy lacks
scale:
  data:
    N: {subjects: 92, windows: 84703}
    MI: {subjects: 148, windows: 20265}
    CAD: {subjects: 7, windows: 15300}
    CHF: {subjects: 15, windows: 30000}
  training_samples: 108193  # four fifths of nine tenths of 150,268
  epochs: 60
  test_samples: {usual: 150268}
reasons:
  no_published_times: The paper gives no times, and its code and hardware are not ours
  unlike_machines: Our networks were timed on unlike machines
settings:
  amount:
    seconds: only the first {used} s of each record, not {full}
    ptb_records: at most {used} PTB records a class
    epochs: "{used} epochs, not {full}"
    patient_folds: null
  method:
    folds: "{used} folds, not {full}"
    batch_size: batches of {used}, not {full}
    learning_rate: a learning rate of {used}, not {full}
    dropout: a dropout rate of {used}
method: Normal (PTB controls and Fantasia), infarction (PTB), coronary artery disease (17 INCART records) and heart failure (chfdb), from 2 s windows at 1000 Hz. A CNN of 128,492 parameters, and its twin whose first layer is eight learned Gabor filters.
protocols:
  paper: Folds of windows, pooled, so each person is on both sides. A fifth of the training windows serve for validation, which only draws the curves, since the last epoch is kept.
  patient: Folds of subjects, pooled. A fifth of the training subjects serve for validation.
departures:
  - The paper does not say whether its ten folds divide windows or people. We take windows, since its 7 CAD patients could not fill ten folds. We read its 80/20 as dividing each fold's training part.
  - The paper names no scaling, activation or dropout rate. We z-score each window, and use ReLU and a rate of 0.2.
  - The paper's counts imply the first 4,000 s of each Fantasia and chfdb record, which we take where the copy has them.
  - Flat, saturated, missing and calibration stretches are left out. The paper mentions no such step.
  - Lead II is used where leads are named. Fantasia has one ECG lead, and chfdb's first is used.
  - The paper names a Gabor filter's frequency and width, and its 24 parameters imply a third value. We take that to be a phase, though it may be a bias. Our filters start as GaborNet's do, which puts five of the eight above 45 Hz.
  - Its formula for class weights is garbled. We use balanced weights, inversely proportional to class size.
  - Its "average success rate" is the mean one-against-rest accuracy for the CNN, but the mean sensitivity for GaborCNN. We give both for both, and plain accuracy.
  - Table 4 prints 693 × 16 for the second pool, where Table 5a and the arithmetic give 493 × 16. We compare with 493.
  - Table 5b's MI and CAD rows seem to be swapped. Each row's precision follows from its sensitivity and specificity only with the other class's count in Table 3. We copy them as printed, and leave them untested.

# accuracy, sensitivity, specificity, precision
table2:
  others:
    "Lih et al. 2020, CNN-LSTM": [98.5, 99.30, 97.89, 97.33]
    "Acharya et al. 2017, contourlet transform": [99.55]
  cnn: [99.55, 99.27, 99.67, 98.69]
  gabor_cnn: [*headline, *headline, 99.46, 97.50]
table3:
  - [N, ptbdb, 4703]
  - [N, fantasia, 80000]
  - [MI, ptbdb, 20265]
  - [CAD, incartdb, 15300]
  - [CHF, chfdb, 30000]
# Tables 4 and 5a: layer, output, parameters of the CNN, parameters of GaborCNN
layers:
  - [convolution or Gabor, [1991, 8], 88, 24]
  - [max pooling, [995, 8], 0, 0]
  - [convolution, [986, 16], 1296, 1296]
  - [max pooling, [493, 16], 0, 0]
  - [convolution, [484, 16], 2576, 2576]
  - [max pooling, [242, 16], 0, 0]
  - [linear, [32], 123936, 123936]
  - [dropout, [32], 0, 0]
  - [linear, [16], 528, 528]
  - [linear, [4], 68, 68]
# sensitivity, specificity, precision, one-against-rest accuracy. `macro` is from Table 2; GaborCNN's mean
# one-against-rest accuracy is not printed.
table5b:
  cnn:
    N: [98.85, 99.49, 99.60, 99.13]
    MI: [99.95, 99.95, 99.58, 99.95]
    CAD: [98.67, 99.35, 95.96, 99.26]
    CHF: [99.64, 99.90, 99.62, 99.85]
    macro: [99.27, 99.67, 98.69, 99.55]
  gabor_cnn:
    N: [97.95, 99.39, 99.52, 98.58]
    MI: [99.13, 99.75, 97.82, 99.68]
    CAD: [98.56, 98.92, 93.47, 98.87]
    CHF: [99.30, 99.79, 99.19, 99.69]
    macro: [*headline, 99.46, 97.50, null]
