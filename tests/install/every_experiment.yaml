# Settings that run every experiment, audit and table of every study, at the smallest size at which the networks learn.
benchmark: {runs: 200}
heart_failure:
  draws: 2
  patient_folds: 2
  epochs: 8
  svm: {c: [1, 10], gamma: [1]}
  data_shares: [0.5]
  exploratory_draws: 1
  search: {draws: 1, batch_sizes: [32, 64], epochs: [2, 4]}
arrhythmia:
  test_windows: 300
  patient_folds: 2
  epochs: 3
  epoch_size: 1500
  batch_size: 64
  noise_protocols: [paper]
  noise_percents: [20, 100]
  noise_sweep_db: [6]
scalogram:
  records: 6
  windows: 5
  image_size: 67
  width: 0.125
  baseline_width: 0.125
  wavelets: [amor]
  lengths: [500]
  repeats: 1
  repeats_70_30: 0
  cwt_folds: []
  stft_folds: []
  patient_folds: 2
  epochs: 10
  baseline_epochs: 10
  spread: false
  ptb_records: 6
  folder_images: 50
  folder_image_size: 67
  batch_size: 16
  optimiser: adam
  learning_rate: 0.001
  svm: {c: [10], gamma: [1]}
gabor:
  seconds: 60
  folds: 2
  patient_folds: 2
  epochs: 8
  data_shares: []
whole_record:
  samples: 4096
  patient_seconds: 10
  folds: 2
  patient_folds: 2
  optimisers: [adam, rmsprop]
  batch_sizes: [8]
  data_shares: []
  epochs: 10
beats: {seeds: 1, validation_folds: 2, batch_size: 32}
rhythm: {new_recorders: false, takes: 2, epochs: 4, epoch_size: 6000, batch_size: 32}
sturdy_heart_failure: {windows: 20, patient_folds: 2, batch_size: 32}
