# Our own study, so there are no published figures.
title: A sturdier heart-failure model
own: true
main_figures: [left_out]
protocols:
  patient: Folds of subjects, pooled. For a new recorder, each fold is trained again without one healthy database, and tested on all of that database and on its own unseen patients. The threshold is always one half, and nothing is tuned.
departures:
  - Every heart-failure patient comes from chfdb, with severe disease, on one kind of recorder. So sensitivity on any other recorder, and for milder disease, is unproven. A model that has learned "chfdb or not" would score as well here.
  - The databases also differ in lead and in age, which no disguise of the recorder removes.

aims: {sensitivity: 90, specificity: 90}
