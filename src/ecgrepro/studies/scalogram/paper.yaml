# Figures copied from the paper, in percent. Nothing here was measured by us.
title: Three classes from wavelet images
citation: Ozaltin and Yeniay, “A novel proposed CNN–SVM architecture for ECG scalograms classification”, Soft Computing 27:4639–4658, 2023, doi:10.1007/s00500-022-07729-x.
# The class that a new recorder can be tested on. The paper gives its sensitivity for one chosen run only.
normal: {class: NSR, label: Healthy images called healthy by the CNN}
audited: the CNN alone
audit_notes:
  - Each class is one database.
  - The traits are measured before the images are drawn, and an image may not show them all.
main_figures: [steps, calibration_examples, figure9]
main_tables: [rivals, table3, table4, table13, table14, leakage, calibration]
classes: {ARR: arrhythmia, CHF: heart failure, NSR: normal}
contest:
  network: CNN
  claim: cnn
  headline: {network: CNN-SVM, model: svm_pool7, claim: hybrid, published: &headline 99.21, table: "12"}
  metric: {name: accuracy}
  tests: {paper-amor500_cnn_80_20: {is_claimed: true}}
gap_causes:
  measured:
    one_split: A lucky split, since the paper reports one
  not_measured: The authors' own signals, epochs and SVM settings
signals: 162  # 96, 30 and 36 of the three classes
scale:
  unit: images
  data:
    ARR: {subjects: 15, windows: 300}
    CHF: {subjects: 15, windows: 300}
    NSR: {subjects: 15, windows: 300}
  training_samples: 720
  epochs: 30
  epochs_assumed: true
  others:  # experiments on other data, with what the paper says of their scale
    "ptb_*": {}
    "folder_cifar_10_*": {training_samples: 50000, epochs: 30, epochs_assumed: true, test_samples: {usual: 10000}}
    "folder_*": {}
  test_samples: {usual: 150, "7": 270, "8": 900, "9": 180, "10": 270, "11": 900, "12": 630, leakage: 630}
gaps:
  # "[!pf]*" is every experiment on the three classes, and so all but those on PTB and on folders.
  - {experiments: "[!pf]*", unless_set: records, cause: "The paper does not name its signals, so ours are an inference"}
  - {experiments: "[!pf]*", if_set: records, other_data: true, cause: "The paper does not name its signals, and ours are a random choice"}
  - {experiments: "stft*", cause: "Our STFT is not the paper's, and shows mains hum plainly"}
  - {experiments: "ptb_*", other_data: true, cause: "The paper does not say which PTB records, leads or images it used"}
  - {experiments: "folder_brain_ct_*", other_data: true, cause: We cannot check that the CT folder is the paper's set and split}
reasons:
  smaller: We used smaller images than for the headline, and other training settings or a narrower network
  from_scratch: "{{ network }} was trained from scratch, where the paper's is pretrained"
  smaller_than_pretrained: "{{ network }} was pretrained on larger images than our {{ size }} pixels, which may handicap it"
  no_last_relu: Our SqueezeNet has no ReLU after its last convolution
  torchvision: Our AlexNet is torchvision's variant, where MATLAB has the original
  through_jpeg: Our CIFAR-10 went through JPEG, so these are not the official pixels
settings:
  amount:
    records: "both leads of {used} records a class, drawn at random, in place of the signals that the paper very likely used"
    windows: "{used} windows a lead, not {full}"
    wavelets: only the wavelets {used}
    lengths: only windows of {used} samples
    networks: only the networks {used}
    repeats: "{used} splits of 80:20, not {full}"
    repeats_70_30: "{used} of the {full} splits of 70:30"
    cwt_folds: "cross-validations of CWT images, in folds: {used}"
    stft_folds: "cross-validations of STFT images, in folds: {used}"
    spread: null
    patient_folds: "{used} folds of subjects, not {full}. The loss on new people depends on how many a network learns from, so the paper's own could differ"
    epochs: null
    baseline_epochs: null
    batch_size: null
    stft_window: null
    alexnet_weights: null
    squeezenet_weights: null
    squeezenet_from: null
    pretrained_epochs: null
    ptb: no run on PTB
    ptb_records: at most {used} PTB records a class
    image_folders: null
    folder_images: null
    folder_image_size: null
    small_side_grids: all runs but the headlines have ECG images of 113 pixels and batches of 16. There the CNN has an eighth of its width and 20 epochs, and a rival from scratch a quarter of its width and 50, both with Adam at 0.0005
    svm.c: null
    svm.gamma: null
  method:
    image_size: images of {used} pixels a side, not {full}
    width: the CNN has {used} of the paper's width, so its SVM reads as few features
    baseline_width: a rival without published weights has {used} of its width
    optimiser: networks from scratch learn with {used}, not SGD with momentum
    learning_rate: their learning rate is {used}, not {full}
method: "Arrhythmia (mitdb), heart failure (chfdb) and healthy (nsrdb), from time-frequency images of single leads at 128 Hz: the paper's 34-layer CNN, AlexNet, SqueezeNet, and SVMs on two of the CNN's layers and on pixels."
protocols:
  paper: Images are split at random, so each person is on both sides. As we read the paper, the SVM then splits all images 30/70 afresh, so most of its test images trained the CNN.
  patient: Folds of subjects, pooled, with both leads of a person kept together. The CNN and the SVM learn from the same training subjects.
departures:
  - The paper draws 300 images a class from 96, 30 and 36 signals, and does not say how. We infer that it followed a widely copied MATLAB tutorial. Those signal counts are the ones in MathWorks' ECGData.mat, from which the tutorial makes 300 images a class with the paper's best setting. The tutorial's copies test on 150 images, and several of the paper's scores are multiples of 1/150. The paper does not mention the tutorial, and the authors have not confirmed this.
  - By default we take the tutorial's 90 signals, from 62 people, and leave nothing out. They were identified by matching its 900 images (GitHub, abhay20012/ECG-dataset, commit 4059cb8) with images drawn from PhysioNet. A run that sets `records` takes both leads of so many random records a class, without their calibration pulses, and lists that among its departures.
  - The paper does not say where in a record its windows lie. Ours are the first ten of each lead, or 39 s. Arrhythmia means any window of a mitdb record, though many hold only normal beats. A second set is spread over the first 30 minutes, where the copy has them.
  - Its "360, 500 and 1000 Hz" are read as window lengths in samples at 128 Hz.
  - A 500-sample Kaiser window on 500 samples is a single frame, so our STFT uses a shorter one, drawn over 60 dB.
  - The amor and morse images are tested against MATLAB's own. We have no MATLAB image for bump or the STFT.
  - Table 2's paddings and sixth pool contradict its output shapes. We follow the shapes.
  - The paper gives no epochs or batch size. At full scale we take MATLAB's 30 epochs and L2 factor, and batches of 32. The input's mean is removed by channel, not by pixel.
  - SqueezeNet 1.1 starts from its authors' ImageNet weights, stored in half precision, and all its layers are tuned. Ours has no ReLU after its last convolution. AlexNet trains from scratch, and stays untested, unless a weights file is named.
  - The paper trains its three networks with the same settings. In preset laptop and in the smaller runs ours differ, as only a pretrained network keeps the paper's optimiser and rate.
  - For PTB the paper only cites other work. We draw the first ten windows of lead II as for the three classes, and balance the classes by weight.
  - Pictures from a folder are stretched to the network's size, with no augmentation. A folder without train/ and test/ is split 80:20 by picture.
  - The paper's SVM has a Gaussian kernel, of no stated C or width. We standardise the features, balance the class weights, and search a grid inside the SVM's training images.
  - It does not say what Table 13's plain SVM reads, or how it is split. We give it the pixels and the CNN's 80:20 splits, with C = 10 and gamma = 1 / pixels.
  - The width, image size and learning rate of preset laptop and of the smaller runs were chosen on a fifth of the first split's training images. Those come from all subjects, and some are test images in other splits.
  - The paper builds its CNN-SVM on one trained network. We build it on every 80:20 repeat and average.
  - Tables 6 to 8, 12 and 13 use the paper's best setting, amor at length 500, whichever scores best here. We give no verdict on its ranking of wavelets, lengths and splits; Tables 3 and 6 to 8 have our figures.
  - The paper's accuracies in Tables 3 to 6 are multiples of 1/150, although 20% of 900 images is 180. We test on 20%.
  - Table 5's sensitivity and precision columns are swapped, as only the printed precisions average to its accuracies. We swap them back. By the same slip its specificity is a negative predictive value, which gets no verdict. Table 6 and Table 13's CNN row have the swap too, but it moves their means by only 0.1 point, so they stay as printed.
references:
  - "SqueezeNet: Iandola et al., arXiv:1602.07360, 2016."
  - "CIFAR-10: Krizhevsky, Learning multiple layers of features from tiny images, University of Toronto, 2009."

# sensitivity, specificity, precision, F1, accuracy
table14:
  ptb: [96.42, 94.96, 95, 95.56, 95.6]
  cifar_10: [83.95, 98.22, 84.10, 83.87, 84]
  ecg: [96.64, 98.38, 96.54, 96.53, 96.53]
  brain_ct: [91.95, 94.93, 93.17, 92.53, 92.85]
table2:
  conv1: [225, 225, 64]
  pool1: [112, 112, 64]
  conv2: [112, 112, 128]
  pool2: [55, 55, 128]
  conv3: [55, 55, 128]
  pool3: [27, 27, 128]
  conv4: [27, 27, 256]
  pool4: [13, 13, 256]
  conv5: [13, 13, 128]
  pool5: [6, 6, 128]
  conv6: [6, 6, 128]
  pool6: [3, 3, 128]
  conv7: [3, 3, 128]
  pool7: [1, 1, 128]
  fc8: [4096]
  classifier: [3]
# Tables 3 and 4: accuracy
grid:
  amor360: {cnn: 92.67, alexnet: 89.33, squeezenet: 90}
  bump360: {cnn: 92, alexnet: 91.33, squeezenet: 94}
  morse360: {cnn: 94, alexnet: 94, squeezenet: 89.33}
  amor500: {cnn: 98, alexnet: 94.67, squeezenet: 87.33}
  bump500: {cnn: 94, alexnet: 94, squeezenet: 94.67}
  morse500: {cnn: 94.67, alexnet: 93.33, squeezenet: 90.67}
  amor1000: {cnn: 95.33, alexnet: 93.33, squeezenet: 88.67}
  bump1000: {cnn: 94, alexnet: 92, squeezenet: 92}
  morse1000: {cnn: 94.67, alexnet: 93.33, squeezenet: 90}
wilcoxon:
  alexnet: {z: -2.375, p: 0.018}
  squeezenet: {z: -2.255, p: 0.024}
# From here on: sensitivity, specificity, precision, F1, accuracy
table5:
  amor500_cnn: {ARR: [97.96, 98.02, 96, 96.97, 98], CHF: [98, 99.02, 98, 98, 98], NSR: [98.04, 100, 100, 99.01, 98]}
  amor1000_cnn: {ARR: [93.88, 96.04, 92, 92.93, 95.33], CHF: [96.15, 100, 100, 98.04, 95.33], NSR: [95.92, 98.01, 94, 94.95, 95.33]}
  amor500_alexnet: {ARR: [92.31, 97.96, 96, 94.12, 94.67], CHF: [97.87, 96.12, 92, 94.85, 94.67], NSR: [94.12, 98.6, 96, 95.05, 94.67]}
  bump500_squeezenet: {ARR: [94.34, 100, 100, 97.09, 94.67], CHF: [90.57, 97.94, 96, 93.20, 94.67], NSR: [100, 96.05, 88, 93.62, 94.67]}
table6:
  repeats:
    - [94.86, 97.60, 94.67, 94.66, 94.67]
    - [95.53, 97.72, 95.33, 95.33, 95.33]
    - [96.05, 98.12, 96.00, 96.00, 96]
    - [98.06, 99.03, 98.01, 97.99, 98]
    - [98.68, 99.45, 98.67, 98.67, 98.67]
  mean: [96.64, 98.38, 96.54, 96.53, 96.53]
  sd: [1.65, 0.82, 1.72, 1.73, 1.73]
table7:
  repeats:
    - [92.96, 96.48, 93.49, 92.93, 92.96]
    - [94.44, 97.22, 94.57, 94.43, 94.44]
    - [96.67, 98.33, 96.70, 96.66, 96.67]
    - [95.92, 97.96, 96.24, 95.96, 95.93]
    - [97.04, 98.51, 97.06, 97.04, 97.04]
  mean: [95.41, 97.70, 95.61, 95.4, 95.41]
  sd: [1.69, 0.84, 1.52, 1.705, 1.69]
table8:
  5: [96.44, 98.22, 96.44, 96.44, 96.44]
  10: [97.22, 98.61, 97.23, 97.22, 97.22]
table9:
  repeats:
    - [87.78, 93.89, 87.74, 87.73, 87.78]
    - [90.55, 95.27, 90.69, 90.57, 90.56]
    - [88.89, 94.44, 89.15, 88.89, 88.89]
    - [89.44, 94.72, 90.28, 89.27, 89.44]
    - [90.56, 95.28, 91.04, 90.29, 90.56]
  mean: [89.44, 94.72, 89.78, 89.35, 89.45]
  sd: [1.177, 0.588, 1.3438, 1.142, 1.18]
table10:
  repeats:
    - [87.04, 93.52, 88.02, 86.72, 87.04]
    - [91.48, 95.74, 91.77, 91.43, 91.48]
    - [89.25, 94.62, 90.05, 89.14, 89.26]
    - [89.25, 94.63, 89.34, 89.23, 89.26]
    - [89.63, 94.81, 89.95, 89.71, 89.63]
  mean: [89.33, 94.66, 89.83, 89.25, 89.33]
  sd: [1.58, 0.789, 1.35, 1.69, 1.578]
table11:
  5: [91.11, 95.56, 91.16, 91.06, 91.11]
  10: [87.66, 93.83, 87.87, 87.57, 87.66]
# Tables 12 and 13
models:
  network: [96.64, 98.38, 96.54, 96.53, 96.53]
  svm_pixels: [85.56, 93.68, 85.56, 85.51, 85.56]
  svm_pool7: [99.206, 99.66, 99.213, 99.206, *headline]
  svm_fc8: [98.72, 99.5, 98.75, 98.732, 98.73]
# study, preprocessing, algorithm, accuracy
table15:
  - [Çınar and Tuncer 2021, STFT, AlexNet-SVM, 96.77]
  - [Eltrass et al. 2021, CQ-NSGT, AlexNet, 98.82]
  - [Gaddam et al. 2021, CWT, AlexNet, 95.67]
  - [Golgowski and Osowski 2020, CWT, CNN, 82.06]
  - [Golgowski and Osowski 2020, DWT, Extra random forests, 97.78]
  - [Krak et al. 2020, CWT, CNN, 96]
  - [Krishnakumar et al. 2021, CWT, GoogleNet, 96.88]
  - [Kumari et al. 2020, DWT, SVM, 95.92]
  - [Nahak and Saha 2020, RR, SVM, 86.77]
  - [Nahak and Saha 2020, Wavelet with AR, SVM, 92.22]
  - [Nahak and Saha 2020, Fusion of features, SVM, 93.33]
  - [Olanrewaju et al. 2021, CWT, AlexNet, 98.7]
  - [Rahuja and Valluru 2021, CWT, AlexNet, 97.3]
