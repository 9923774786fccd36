demo: {}
laptop: {arrhythmia: {core_minutes: 50, mb: 900}}
workstation: {}
paper: {}
