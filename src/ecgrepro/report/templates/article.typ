#let answered = run.papers.filter(study => study.answer != none)
#let one-place(number) = if number == none [–] else {
  let tenths = int(calc.round(10 * number))
  [#calc.quo(tenths, 10).#calc.rem(tenths, 10)]
}
#let related = (
  kapoor: [Kapoor and Narayanan, “Leakage and the reproducibility crisis in ML-based science”, arXiv:2207.07048, 2022.],
  tougui: [Tougui, Jilbab and El Mhamdi, “Impact of the choice of cross-validation techniques on the results of machine
    learning-based diagnostic applications”, Healthcare Informatics Research 27(3):189–199, 2021, doi:10.4258/hir.2021.27.3.189.],
  zech: [Zech et al., “Confounding variables can degrade generalization performance of radiological deep learning models”,
    arXiv:1807.00431, 2018.],
)
#let cited(key) = [\[#(run.papers.len() + related.keys().position(name => name == key) + 1)\]]

#let listed(items) = items.join(", ", last: " and ")
#let whole(number) = str(int(calc.round(number)))
#let findings-on(cause) = for study in run.papers {
  let found = study.at("findings_on", default: (:)).at(cause, default: ())
  if found.len() > 0 { par[*#study.name.* #found.join(" ")] }
}

// The findings in a few sentences, for the abstract and the conclusion.
#let in-short = {
  let outcomes = (
    agrees: "The published score came back for", lower: "Ours is lower for", higher: "Ours is higher for",
    inconclusive: "Ours is too uncertain to compare for",
  )
  let unlike = ("less data": " (on part of the data)", altered: " (with an altered method)")
  for (outcome, words) in outcomes {
    let studies = answered.filter(study => study.answer.paper_verdict == outcome)
    if studies.len() > 0 [#words #listed(studies.map(study => study.name + unlike.at(study.answer.fidelity, default: ""))). ]
  }
  let variants = answered.filter(study => study.answer.at("headline", default: none) != none)
  if variants.len() > 0 [Where a paper's headline is another form of its network, we measure #listed(variants.map(study => {
    let one = study.answer.headline
    [#one-place(one.measured)% against #one.published for the #one.network of #study.name (#one.outcome)]
  })). ]
  let falls = answered.filter(study => (
    study.new_people != none and study.answer.same_person != none and study.answer.same_person > 50 and study.new_people.first() < 0
  ))
  if falls.len() > 0 [Where a paper's split, as we read it, tests on people who were trained on, new people cost
    #listed(falls.map(study => [#whole(-study.new_people.first()) points (#study.name)])). ]
  if answered.len() > 0 {
    let behind = calc.max(..answered.map(study => study.answer.paper.first() - study.answer.baseline.first()))
    if behind > 0 [On the papers' splits, the nearest neighbour is at most #one-place(behind) points behind our network.]
    else [On the papers' splits, the nearest neighbour does at least as well as our network.]
  }
}

#opening(heading-text)

#if run.papers.len() == 0 [
  This run re-runs no paper. It scores networks that read electrocardiograms (ECGs), and `supplement.pdf` has the results.
  #for study in run.own [
    == #study.title
    #study.method #study.findings.join(" ") #study.warning
  ]
] else [
#heading(numbering: none, outlined: false)[Abstract]
Deep networks are reported to read electrocardiograms (ECGs) almost without error. We rebuilt
#if run.papers.len() == 1 [one such paper] else [#run.papers.len() such papers] from the text and from raw public recordings.
We tested each network as its paper did, then on people whom it had never met, and set it beside a 1-nearest-neighbour
baseline. #in-short
The predictions can be kept in an archive of a few megabytes, from
which every number here is rebuilt without training.

#sheet(
  [A score for each paper, in percent, with 95% intervals. The rerun and the baseline use the paper's split. #run.dagger],
  ("Paper", ..run.overview_titles),
  run.papers.map(study => study.overview.map(row => (study.name + study.mark, ..row))).join(),
  widths: (1.3fr, 2fr, auto, 1.6fr, 1.2fr, 1.2fr, 2fr),
)

= The question

A score of 99% suggests that a problem is solved. An engineer who reads one may build a device on it, and a reviewer may
turn down a method that scores 90% on a harder test. So it matters what such a score measures.

An ECG recording is long, and people are few. The public databases that these papers use mostly hold tens of people, each
recorded for minutes or hours. Most papers cut each recording into many windows, and the windows of one person are
much alike: the same heart, the same electrodes, the same recorder. If windows are dealt at random into training and test,
a model can pass by recognising the person. And where each diagnosis comes from its own database, it can pass by
recognising the recorder. Neither would help the next patient.

We ask three things of each paper. Does its figure come back when its method is run again? Does the figure hold for people
whom the network has not met? And how much of it needs a deep network at all? The papers are not a sample of the field, so
our answers are about them alone.

= Related work

Kapoor and Narayanan #cited("kapoor") surveyed errors in science that rests on machine learning. They found them in 17 fields,
affecting 329 papers, and sorted leakage into eight kinds. Tougui et al. #cited("tougui") compared the two ways to divide voice
recordings of people with and without Parkinson's disease. Dividing by recording overestimated the classifiers' performance;
dividing by person follows what a clinical study does. Zech et al. #cited("zech") trained networks to find pneumonia in chest
X-rays. In three of five comparisons they did worse on images from other hospitals, and networks could tell very accurately
where an image was taken. We read these three works in abstract.

We claim no new kind of error. What we add is its size in particular ECG papers, measured with our rebuilds of their networks, and a
workflow with which anyone can repeat the measurement or put another model to it.

= Method

== Rebuilding the papers
We built each network from its paper's text and tables, and checked it against the printed layer sizes where there are any.
Recordings come from PhysioNet. Where a paper leaves a step open, we chose one reading, and the supplement lists every such
choice. Published figures are copied from the papers and labelled so; every other figure was measured. We have not contacted
the authors, so a reading of ours may not be what they did.

== Three tests
_The paper's split_ is our reading of how it divides the data, even where that puts one person in both training and test. _New people_
keeps each person on one side of every split, for early stopping and searches too. _A new recorder_ tests on a database that
the network never met, whose people can also differ in lead and age.

== A simple baseline
The baseline gives each test window the class of the most similar training window. It compares 45 standardised numbers:
15 quantiles each of the samples, and of their first and second differences. For windows that are centred on a beat, it
compares the samples themselves. Nothing in it is tuned, and it meets the same splits as the network. Since it names the
window that it copies, we can count how often that window is the same person's.

== Intervals and outcomes
Intervals come from a bootstrap of what the split divided, windows or people, and count the spread between trainings where
there are several. A change between two tests is resampled in pairs. Where one person holds most of a class, we say so in
place of an interval. Which claims count as a paper's main ones is our choice.

#for rule in run.rules { par(rule) }

= Results

#if run.tally != "" [Of the papers' main claims, the outcomes are: #run.tally.]

#for (name, title) in run.pictures.pairs().slice(0, 1) { picture("/" + name, [#title.]) }

#if run.gaps.rows.len() > 0 {
  sheet([#run.gaps.title. #run.gaps.note], run.gaps.columns, run.gaps.rows, widths: (1.3fr, auto, 2.4fr, 1.4fr, auto, 2.4fr))
}

#for (at, study) in run.papers.enumerate() [
  == #study.name#study.mark: #study.title
  #study.method \[#(at + 1)\] #if study.absent != "" [Our copy of PhysioNet lacks #study.absent.]

  #if study.answer != none { study.answer.text } else { study.findings.slice(0, calc.min(2, study.findings.len())).join(" ") }

  #if study.claims.len() > 0 {
    sheet(
      [The main claims of #study.name],
      ("The paper claims", "Outcome", "What we measured"),
      study.claims.map(one => (one.claim, [*#outcome(one)* #if one.fidelity != "" [(#one.fidelity)]], one.evidence)),
      widths: (3fr, 1.3fr, 6fr),
    )
  }
]

= Causes

== Recognising the person
If a split by window rewards recognising people, three things should follow. A nearest neighbour should score about as well
as the network, its neighbour should be the same person, and both should do worse on new people. Where a paper keeps people
apart, the neighbour can never be the same person.

#if answered.len() > 0 {
  sheet(
    [The network and the nearest neighbour, in percent, on the scores of Table 1.],
    ("Paper", "Network", "Neighbour", "It is the same person", "Network", "Neighbour"),
    answered.map(study => {
      let row = study.answer
      let scores = (row.paper.first(), row.baseline.first(), row.same_person, row.patient.first(), row.baseline_on_new_people.first())
      if row.at("patient_has_other_inputs", default: false) { scores = scores.slice(0, 3) + (none, none) }
      (study.name, ..scores.map(one-place))
    }),
    groups: (("", 1), ("The paper's split", 3), ("New people", 2)),
  )
}

#findings-on("person")

A test on new people also leaves fewer people to learn from, so part of a fall may be that.

== Recognising the recorder
Keeping people apart is not enough where each class has its own database. The databases differ in sampling rate, bandwidth,
lead and noise, and all of those are in every window. No split of such data can show which the network uses. So we also ask
each network about healthy people from a database that it never met, and see how far a small forest gets with
a recorder's traits alone: hum, noise floor and bandwidth. A sharper check trains the network on diagnoses that are shuffled
between people. If it still scores well, that split can be passed without learning the disease.

#findings-on("recorder")

#for (name, title) in run.pictures.pairs().slice(1) { picture("/" + name, [#title.]) }

= Limits

Our figures are for our readings of the papers, on the data that we had. An outcome marked _less data_ or _altered_ does not
show that a paper's figure is wrong. The supplement says which databases were incomplete.

We changed the rule for outcomes after seeing earlier results, and made a few other choices after seeing test scores. Each
is named among its study's departures in the supplement. Where a figure rests on one training, as the tests on new
recorders do, its interval leaves out the variation between trainings. Our cohorts are small, so intervals on new people
are wide.

We saw the papers' text and tables, and one paper's code. We saw none of the authors' splits, predictions or trained
networks, and we impute no motive to anyone. Nothing was run on a patient or a device.

= Conclusion

#in-short

A score on a split by window describes the people in the database, and a score on one database a class describes those
databases. To say what a classifier would do for the next patient, a paper should keep people apart, test on a recorder that
it did not train on, and set its network beside a baseline that can only memorise.

= References

#set text(size: 9pt)
#enum(..run.papers.map(study => study.citation), ..related.values(), ..run.credits)
]
