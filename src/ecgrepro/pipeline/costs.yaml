demo: {}
laptop: {}
paper: {}
