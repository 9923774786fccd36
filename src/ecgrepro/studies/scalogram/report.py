"""Ozaltin and Yeniay's claims, and the order of their tables and figures."""

import numpy as np

from ecgrepro.report import conclusions, steps
from ecgrepro.report.claims import ACCURACY
from ecgrepro.report.page import Page
from ecgrepro.report.results import Results
from ecgrepro.report.summary import change_in_words
from ecgrepro.studies.scalogram import elsewhere, grid, images, leakage, tables
from ecgrepro.studies.scalogram.plan import BEST, STFT
from ecgrepro.studies.scalogram.terms import (
    BY_IMAGE,
    NETWORKS,
    NEW_IMAGES,
    both,
    first_split,
    side_experiment,
    sizes_in_words,
    unlike_the_papers,
)


def _levels(page: Page, results: Results) -> None:
    hybrid, alone = (page.paper["models"][model][-1] for model in ("svm_pool7", "network"))
    runs, cnn = [row[-1] for row in page.paper["table6"]["repeats"]], both(results, "network")
    page.headline("CNN-SVM accuracy", ACCURACY, hybrid, both(results, "svm_pool7"), table="12")
    page.headline("CNN accuracy", ACCURACY, alone, cnn, runs)
    claim = f"The CNN-SVM is {hybrid:g}% accurate (as we read its split, mostly on images that trained its CNN)."
    conclusions.level(page, claim, ACCURACY, hybrid, both(results, "svm_pool7")["paper"], table="12")
    conclusions.level(page, f"The CNN alone is {alone:g}% accurate.", ACCURACY, alone, cnn["paper"], runs)
    tests = {steps.PAPERS_SPLIT: cnn["paper"], steps.NEW_PEOPLE: cnn["patient"]}
    steps.drop_on_new_people(page, steps.add(page, "The CNN's accuracy", ACCURACY, alone, tests))


def _svm_against_cnn(page: Page, results: Results) -> None:
    printed = page.paper
    sides = {
        "with it": results.scores(BY_IMAGE, "paper", "svm_pool7", NEW_IMAGES),
        "without, on images new to both": leakage.cnn_on_the_svms_new_images(results),
    }
    gain = printed["models"]["svm_pool7"][-1] - printed["models"]["network"][-1]
    remark = f"To go against the paper, that interval must end below {gain / 2:+.2f}."
    hybrid, alone = (results.scores(BY_IMAGE, "paper", model) for model in ("svm_pool7", "network"))
    if hybrid and alone:
        remark += (
            " As we read the paper, its own gain compares two test sets, of which the SVM's mostly trained the CNN. "
            f"Compared so, ours is {ACCURACY.estimate(hybrid).value - ACCURACY.estimate(alone).value:+.1f} points."
        )
    claim = f"The SVM head helps, by {gain:.1f} points (we test this on images new to both)."
    conclusions.contest(page, claim, ACCURACY, sides, gains=gain, remark=remark)


def _on_other_splits(results: Results) -> str:
    schemes = {"70_30": "70:30"} | {f"{folds}fold": f"{folds} folds" for folds in results.settings.stft_folds}
    changes = []
    for scheme, name in schemes.items():
        cwt, stft = (results.scores(side_experiment(results, one, scheme), "paper") for one in (BEST, STFT))
        if cwt and stft:
            changes.append(f"{name}, {change_in_words(ACCURACY.difference(cwt, stft))}")
    return f"That is on 80:20 splits. On the others, CWT against STFT shows: {'; '.join(changes)}." * bool(changes)


def _cwt_against_stft(page: Page, results: Results) -> None:
    printed = page.paper
    stft = results.runs(f"{STFT}_cnn_80_20", "paper")
    sides = {
        "with CWT": results.scores_of(results.runs(side_experiment(results, BEST, "80_20"), "paper")[: len(stft)]),
        "with STFT": results.scores_of(stft),
    }
    gain = printed["table6"]["mean"][-1] - printed["table9"]["mean"][-1]
    claim = f"Wavelet images (CWT) beat Fourier ones (STFT), by {gain:.1f} points."
    conclusions.contest(page, claim, ACCURACY, sides, gains=gain, remark=_on_other_splits(results))


def _cnn_against_rivals(page: Page, results: Results) -> None:
    printed = page.paper
    for rival in grid.RIVALS:
        cells = [cell for cell in printed["grid"] if all(first_split(results, [cell], one) for one in ("cnn", rival))]
        gain = float(np.mean([cell["cnn"] - cell[rival] for cell in printed["grid"].values()]))
        sides = {f"for {NETWORKS[network]}": first_split(results, cells, network) for network in ("cnn", rival)}
        claim = f"The CNN beats {NETWORKS[rival]}, by {gain:.1f} points over nine image sets."
        remark = f"We ran {len(cells)} of the {len(printed['grid'])} sets. {sizes_in_words(results, 'cnn', rival)}"
        pooled = [side_experiment(results, cell, "80_20", network) for cell in cells for network in ("cnn", rival)]
        gaps = unlike_the_papers(results, rival)
        conclusions.contest(page, claim, ACCURACY, sides, gains=gain, gaps=gaps, remark=remark, pooled=pooled)


def write(page: Page, results: Results) -> None:
    claims = (_levels, _svm_against_cnn, _cwt_against_stft, _cnn_against_rivals)
    parts = (leakage.closing_each_leak, leakage.spread_windows, images.section, grid.section)
    for part in (*claims, *parts, tables.splits, tables.hybrids, elsewhere.section):
        part(page, results)
