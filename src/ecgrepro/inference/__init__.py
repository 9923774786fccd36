"""Use of exported models on recordings and live signals, without the training libraries."""
