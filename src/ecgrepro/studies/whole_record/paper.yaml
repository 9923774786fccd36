# Figures copied from the paper, in percent. Nothing here was measured by us.
title: Four diagnoses from one long strip
citation: Bassiouni, Hegazy, Rizk, El-Dahshan and Salem, “1D CNN model for ECG diagnosis based on several classifiers”, System Research and Information Technologies 2022(4):7–20, doi:10.20535/SRIT.2308-8893.2022.4.01.
# The class that a new recorder can be tested on, and the sensitivity that the paper gives for it.
normal: {class: N, label: Healthy strips called healthy by softmax,
  note: "PTB is new to the normal class only: the network knows that recorder from its infarctions."}
audited: the CNN with softmax
audit_notes:
  - Both splits use the patient protocol's strips, so neither is the paper's experiment. The filter chain weakens the band that the traits read.
main_figures: [steps, figure4, data_curve]
main_tables: [rivals, table4, infarction, table2]
classes: {N: normal, SV: supraventricular arrhythmia, ST: ST change, MI: infarction}
contest:
  network: CNN with softmax
  claim: network
  headline: {network: CNN with a random forest, model: random_forest, claim: random_forest, published: &headline 98.33}
  new_people_get: shorter strips at one rate
  metric: {name: sensitivity}
  tests:
    paper-cnn: {name: Paper's split, is_claimed: true}
    paper-with_controls: {name: "Paper's split, with PTB's controls"}
    patient-cnn: {name: New people}
    patient-with_controls: {name: "New people, with PTB's controls"}
gap_causes:
  measured:
    st_class: Errors on the ST-change class, which has our fewest records
  not_measured: The paper's cohort, which cannot be rebuilt as described
scale:
  unit: strips
  data: {N: {windows: 72}, SV: {windows: 74}, ST: {windows: 74}, MI: {windows: 74}}
  training_samples: 177
  epochs: 100
  test_samples: {usual: 60}
gaps:
  - {experiments: "*", other_data: true, cause: "The paper's cohort cannot be rebuilt, since the database that it names for most normal records has no ECG"}
settings:
  amount:
    epochs: "{used} epochs, not {full}"
    folds: "{used} folds of records, not {full}"
    ptb_controls: null
    patient_folds: null
    patient_seconds: null
  method:
    samples: strips of {used} samples, not {full}
    optimisers: the search tries only the optimisers {used}
    batch_sizes: the search tries only batches of {used}
    learning_rate: a learning rate of {used}
method: Normal (nsrdb), supraventricular (svdb), ST change (stdb and ltstdb) and infarction (PTB), from one filtered strip a record. The optimiser and batch size are chosen on validation; softmax, random forest and XGBoost read the same 100-unit layer.
protocols:
  paper: Folds of records, pooled. Five folds have the shares of the paper's one split, 177/57/60. Each strip keeps its record's own sampling rate, which by itself hints at the class, and a person with two records can be on both sides.
  patient: Folds of subjects, pooled, with every strip at the same rate and duration. Each fold chooses its optimiser and batch size on its own validation subjects.
departures:
  - 54 of the paper's 72 normal records come from nsr2db, which holds beat times and no signal. Our normal class is nsrdb alone, so each class is one kind of database, as in the paper. A second row adds PTB's healthy controls, which is a harder task that the paper never had; it keeps the paper's chosen optimiser and batch size.
  - The paper tests one split of 60 records. We cross-validate, since one split of a smaller cohort would test only a few ST strips.
  - The paper does not say which lead or which part of a record it uses. We take lead II where it is named, else the first, and the first stretch without a fault. Records shorter than a strip are not used.
  - No PTB record lasts 65,536 samples at 128 Hz, so the paper protocol keeps native rates. The drift filter then cuts near 1 Hz at PTB's 1000 Hz and near 0.1 Hz at 128 Hz, which marks the classes too.
  - A copy of a database may hold records at another rate than the official ones. Where the paper's split then tests on a rate that no training strip has, the claims say so. Such strips count against us, and not against the paper.
  - Table 1 is inconsistent. We follow its filter sizes and strides, and average over time before the dense layer, which is our reading of its 100 × 16 weights.
  - The paper gives no learning rates, so we take MATLAB's defaults. A tie on validation goes to the first one tried. By default that is Adam, then SGD, then RMSprop, each from the smallest batch up.
  - The network and the forest weight the classes to balance them. The paper's are nearly equal in size, and a partial copy's are not. We chose to weight them after seeing unweighted test scores.
  - The Butterworth filter runs forwards and backwards, so that it shifts no wave. The paper does not say so of its own.
  - The adaptive band-stop is an LMS canceller 2 Hz wide, and the Savitzky-Golay filter is quadratic. The paper specifies neither.
  - The paper describes XGBoost but gives no result for it. We run it with the library's defaults.
  - Table 4's measures are means weighted by class size, as in Weka, whose output it resembles.
  - For new patients every strip is 30 s long, at one rate. That alone may make the task harder, so we also redraw the paper's split on those strips.

# layer, activations and parameters as printed
table1:
  - [Convolution 1, "1 × 4 × 32", "32 filters of 32, stride 3"]
  - [Batch normalisation 1, "1 × 4 × 32", ""]
  - [Max pooling 1, "1 × 1 × 32", "size 2, stride 1"]
  - [Convolution 2, "1 × 1 × 32", "32 filters of 32, stride 2"]
  - [Batch normalisation 2, "1 × 4 × 32", ""]
  - [Max pooling 2, "1 × 1 × 32", "size 2, stride 1"]
  - [Convolution 3, "1 × 1 × 16", "16 filters of 16, stride 1"]
  - [Batch normalisation 3, "1 × 4 × 16", ""]
  - [Max pooling 3, "1 × 1 × 16", "size 2, stride 1"]
  - [Mean over time, null, null]
  - [Fully connected 1, "1 × 1 × 100", "100 × 16 weights"]
  - [Fully connected 2, "1 × 1 × 4", "100 × 4 weights"]
# validation accuracy by optimiser and batch size
table2:
  sgdm: {8: 94.73, 16: 92.98, 32: 89.47, 35: 94.73}
  adam: {8: 92.98, 16: 94.73, 32: 94.73, 35: 91.22}
  rmsprop: {8: 98.24, 16: 89.47, 32: 91.22, 35: 89.47}
training_accuracy: 99.5 # of the chosen network, in the discussion
table3:
  network: Cross-entropy loss
  random_forest: 100 trees, unlimited depth, log2(features) + 1 features a split
  xgboost: gbtree booster, other settings at their defaults (in the text only)
# TPR, FPR, precision, recall, F, accuracy, MCC, ROC area, PRC area
table4:
  network: [96.7, 1.1, 97.1, 96.7, 96.7, 96.7, 95.7, 99.2, 98.0]
  random_forest: [98.3, 0.6, 98.4, 98.3, 98.3, *headline, 97.8, 99.7, 99.3]
# work, method, classes, accuracy
table5:
  - [Yu and Lee 2012, Bispectrum and SVM, 2, 96.38]
  - [Yu and Lee 2012, "Bispectrum, genetic selection and SVM", 2, 98.10]
  - [Boon et al. 2018, Heart-rate variability and SVM, 2, 87.7]
  - [Bae et al. 2019, RR intervals and CPON, 3, 97.33]
  - [Janghel and Pandey 2020, Decision tree, 2, 88.2]
