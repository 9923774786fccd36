# Every setting is listed in docs/configuration.md. Defaults are the papers' own scale; the chosen preset's block
# changes them, and a block at the top level, such as `heart_failure: {epochs: 5}`, changes that again.
preset: laptop
mirror: physionet
seed: 0

presets:
  # Every stage of every paper, but only each paper's main experiment.
  demo:
    benchmark: {runs: 200}
    heart_failure:
      audits: quick
      draws: 1
      patient_folds: 2
      epochs: 8
      svm: {c: [1, 10], gamma: [1]}
      exploratory_draws: 0
      search: {draws: 0}
    arrhythmia:
      audits: quick
      windows: [beat]
      minutes: 1
      overlapping: 0
      validation_first: false
      patient_folds: null
      test_windows: 100
      epochs: 2
      epoch_size: 1000
      batch_size: 32
      noise_protocols: [paper]
      noise_percents: [20]
      noise_sweep_db: []
    scalogram:
      audits: quick
      records: 6
      windows: 3
      image_size: 67
      width: 0.125
      baseline_width: 0.125
      wavelets: [amor]
      lengths: [500]
      networks: [cnn]
      repeats: 1
      repeats_70_30: 0
      cwt_folds: []
      stft_folds: []
      patient_folds: 2
      epochs: 6
      baseline_epochs: 10
      spread: false
      ptb: false
      folder_images: 50
      folder_image_size: 67
      batch_size: 16
      optimiser: adam
      learning_rate: 0.001
      svm: {c: [10], gamma: [1]}
    gabor:
      audits: quick
      seconds: 30
      folds: 2
      patient_folds: 2
      epochs: 6
      batch_size: 12
    whole_record:
      audits: quick
      samples: 4096
      patient_seconds: 10
      folds: 2
      patient_folds: 2
      ptb_controls: false
      heads: [random_forest]
      optimisers: [adam]
      batch_sizes: [8]
      epochs: 10
    beats: {seeds: 1, validation_folds: 2, batch_size: 32}
    rhythm: {new_recorders: false, takes: 2, epochs: 4, epoch_size: 6000, batch_size: 32}
    sturdy_heart_failure: {windows: 20, patient_folds: 2, batch_size: 32}

  laptop:
    heart_failure:
      minutes: 30
      windows: 450
      exploratory_draws: 3
      svm: {c: [0.1, 1, 10], gamma: [0.1, 1]}
    arrhythmia:
      epochs: 12
      epoch_size: 36000
      patience: 5
      batch_size: 128
      decay_steps: 500
      noise_protocols: [paper]
      noise_sweep_db: []
      validation_first: false
      patient_folds: 3
    scalogram:
      image_size: 113
      width: 0.125
      baseline_width: 0.25
      lengths: [500]
      repeats: 3
      repeats_70_30: 1
      cwt_folds: [5]
      stft_folds: []
      epochs: 20
      baseline_epochs: 50
      batch_size: 16
      optimiser: adam
      learning_rate: 0.0005
      pretrained_epochs: 10
      ptb_records: 60
      folder_images: 1000
      folder_image_size: 67
    gabor:
      seconds: 300
      ptb_records: 60
      epochs: 12
    whole_record:
      batch_sizes: [8]
      folds: 3
      epochs: 20

  workstation:
    heart_failure: {trainings: 3, draws: 60}
    arrhythmia: {trainings: 3, small_side_grids: true, overlapping: 1}
    scalogram: {small_side_grids: true, patient_folds: 3, folder_image_size: 67}
    gabor: {trainings: 3, patient_folds: 3, seconds: 1200}
    whole_record: {trainings: 3, patient_folds: 3}

  paper:
    heart_failure: {trainings: 3, draws: 60}
    arrhythmia: {trainings: 3}
    scalogram: {trainings: 3, threads: 4}
    gabor: {trainings: 3}
    whole_record: {trainings: 3}
